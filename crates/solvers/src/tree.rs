//! A rooted spanning tree whose subtrees are contiguous runs of one array.
//!
//! Walking a subtree then streams through memory instead of chasing links, and "is this node below
//! that one" is one comparison.
//!
//! The exact simplex keeps a tour instead, since moving a subtree here takes about a quarter of n steps. The
//! unbalanced and order-constrained solvers read a whole tree in each step anyway.

#[derive(Clone)]
pub(crate) struct Tree<E> {
    parent: Vec<u32>,
    /// Data of the edge from each node to its parent.
    pub(crate) edge: Vec<E>,
    /// The nodes in preorder, and the place of each in it.
    order: Vec<u32>,
    place: Vec<u32>,
    size: Vec<u32>,
    scratch: Vec<u32>,
}

impl<E: Copy + Default> Tree<E> {
    /// The tree with the given edges, which must span `nodes` nodes; the last node is the root.
    pub(crate) fn new(nodes: usize, edges: &[(usize, usize, E)]) -> Self {
        const NONE: usize = usize::MAX;
        let (mut first, mut next) = (vec![NONE; nodes], vec![NONE; 2 * edges.len()]);
        for (k, &(u, v, _)) in edges.iter().enumerate() {
            next[2 * k] = std::mem::replace(&mut first[u], 2 * k);
            next[2 * k + 1] = std::mem::replace(&mut first[v], 2 * k + 1);
        }
        let root = nodes - 1;
        let mut tree = Self {
            parent: vec![root as u32; nodes],
            edge: vec![E::default(); nodes],
            order: Vec::with_capacity(nodes),
            place: vec![0; nodes],
            size: vec![1; nodes],
            scratch: Vec::new(),
        };
        let mut stack = vec![root];
        while let Some(node) = stack.pop() {
            tree.place[node] = tree.order.len() as u32;
            tree.order.push(node as u32);
            let mut end = first[node];
            while end != NONE {
                let (u, v, data) = edges[end / 2];
                let other = u + v - node;
                if node == root || other != tree.parent(node) {
                    (tree.parent[other], tree.edge[other]) = (node as u32, data);
                    stack.push(other);
                }
                end = next[end];
            }
        }
        for &node in tree.order[1..].iter().rev() {
            tree.size[tree.parent[node as usize] as usize] += tree.size[node as usize];
        }
        tree
    }

    /// A forest on `nodes` nodes, hung from a new root by default edges. An edge that closes a cycle is dropped.
    pub(crate) fn of_forest(nodes: usize, mut edges: Vec<(usize, usize, E)>) -> Self {
        let mut leaders: Vec<usize> = (0..=nodes).collect();
        edges.extend((0..nodes).map(|node| (node, nodes, E::default())));
        edges.retain(|&(u, v, _)| {
            let [one, other] = [u, v].map(|mut node| {
                while leaders[node] != node {
                    leaders[node] = leaders[leaders[node]];
                    node = leaders[node];
                }
                node
            });
            leaders[one.max(other)] = one.min(other);
            one != other
        });
        Self::new(nodes + 1, &edges)
    }

    pub(crate) fn root(&self) -> usize {
        self.parent.len() - 1
    }

    pub(crate) fn parent(&self, node: usize) -> usize {
        self.parent[node] as usize
    }

    /// `top` and the nodes below it, parents before children.
    pub(crate) fn subtree(&self, top: usize) -> &[u32] {
        &self.order[self.place[top] as usize..][..self.size[top] as usize]
    }

    /// The subtree of `top`, with every node's parent and edge.
    pub(crate) fn parts(&mut self, top: usize) -> (&[u32], &[u32], &mut [E]) {
        (
            &self.order[self.place[top] as usize..][..self.size[top] as usize],
            &self.parent,
            &mut self.edge,
        )
    }

    /// Sends as much as possible round the cycle that a new edge from `row` to `column` closes, in a
    /// bipartite tree whose rows are the nodes below `rows`. Returns the amount, the node below the
    /// edge that empties, and the end of the new edge below that.
    ///
    /// Flow runs down from `join` to the row, across, and up from the column. Taking the last
    /// blocking edge in that order keeps a basis strongly feasible (Cunningham 1976).
    pub(crate) fn push_round_cycle<F>(
        &mut self,
        (row, column): (usize, usize),
        join: usize,
        rows: usize,
        flow: impl Fn(&mut E) -> &mut F,
    ) -> (F, usize, usize)
    where
        F: Copy + Default + PartialOrd + std::ops::AddAssign + std::ops::SubAssign,
    {
        let mut blocking: Option<(F, usize, usize)> = None;
        for (end, on_row_side) in [(row, true), (column, false)] {
            let mut node = end;
            while node != join {
                let carried = *flow(&mut self.edge[node]);
                if (node < rows) == on_row_side
                    && blocking.is_none_or(|(least, ..)| {
                        carried < least || (carried == least && !on_row_side)
                    })
                {
                    blocking = Some((carried, node, end));
                }
                node = self.parent(node);
            }
        }
        let (amount, cut, inner) =
            blocking.expect("an end of the new edge is below the join, and its own edge blocks");
        if amount > F::default() {
            for (mut node, on_row_side) in [(row, true), (column, false)] {
                while node != join {
                    if (node < rows) == on_row_side {
                        *flow(&mut self.edge[node]) -= amount
                    } else {
                        *flow(&mut self.edge[node]) += amount
                    }
                    node = self.parent(node);
                }
            }
        }
        (amount, cut, inner)
    }

    pub(crate) fn is_below(&self, node: usize, top: usize) -> bool {
        self.place[node].wrapping_sub(self.place[top]) < self.size[top]
    }

    pub(crate) fn common_ancestor(&self, mut u: usize, v: usize) -> usize {
        while !self.is_below(v, u) {
            u = self.parent(u);
        }
        u
    }

    /// Cuts the edge above `cut` and hangs the loose part, by its node `inner`, from `outer` with a
    /// new edge. `join` is the common ancestor of `inner` and `outer`.
    pub(crate) fn rehang(&mut self, cut: usize, inner: usize, outer: usize, join: usize, edge: E) {
        let (start, count) = (self.place[cut] as usize, self.size[cut]);
        let end = start + count as usize;
        let above = self.parent(cut);

        // Reverses the path from `inner` up to `cut`, and lists the part in its new preorder.
        self.scratch.clear();
        let (mut node, mut parent, mut edge) = (inner, outer, edge);
        let mut done = self.place[inner] as usize..self.place[inner] as usize;
        loop {
            let subtree = self.place[node] as usize..(self.place[node] + self.size[node]) as usize;
            self.scratch.extend_from_slice(&self.order[subtree.start..done.start]);
            self.scratch.extend_from_slice(&self.order[done.end..subtree.end]);
            self.size[node] = count - done.len() as u32;
            edge = std::mem::replace(&mut self.edge[node], edge);
            let next = std::mem::replace(&mut self.parent[node], parent as u32) as usize;
            if node == cut {
                break;
            }
            (parent, node, done) = (node, next, subtree);
        }

        // It becomes the first or the last child of `outer`, whichever moves fewer nodes.
        let distance = |gap: usize| if gap <= start { start - gap } else { gap - end };
        let (first, last) =
            (self.place[outer] as usize + 1, (self.place[outer] + self.size[outer]) as usize);
        let gap = if distance(first) <= distance(last) { first } else { last };
        let (target, touched) = if gap <= start {
            self.order.copy_within(gap..start, gap + count as usize);
            (gap, gap..end)
        } else {
            self.order.copy_within(end..gap, start);
            (gap - count as usize, start..gap)
        };
        self.order[target..][..count as usize].copy_from_slice(&self.scratch);
        for (place, &node) in (touched.start as u32..).zip(&self.order[touched]) {
            self.place[node as usize] = place;
        }

        for (mut node, change) in [(above, count.wrapping_neg()), (outer, count)] {
            while node != join {
                self.size[node] = self.size[node].wrapping_add(change);
                node = self.parent(node);
            }
        }
    }
}
