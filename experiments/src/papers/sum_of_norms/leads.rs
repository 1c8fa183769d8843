//! OT-SON's lead over the best baseline, from each method's best on each grid.

use ot_records::{Row, Statistic};

const OUR_SOLVER: &str = "son";
const PAPERS_SOLVER: &str = "son-stochastic";

/// One row for each method and grid, with its best accuracy there.
pub(super) struct Bests<'r>(pub(super) &'r [Row]);

impl Bests<'_> {
    fn row(&self, method: &str, grid: &str) -> Option<&Row> {
        self.0
            .iter()
            .find(|row| row.text("grid") == Some(grid) && row.text("method") == Some(method))
    }

    fn baselines(&self, grid: &str, column: &str) -> Vec<f64> {
        let value = |method| self.row(method, grid)?.number(column);
        ["l1l2", "lpl1", "sinkhorn"].into_iter().filter_map(value).collect()
    }

    fn lead(&self, son: &Row, their_grid: &str) -> Option<f64> {
        let theirs = Statistic::Max.of(&self.baselines(their_grid, "accuracy"))?;
        Some(son.number("accuracy")? - theirs)
    }

    /// Our solver's lead, for each way to give grids to OT-SON and to the baselines.
    pub(super) fn leads_by_grid(&self) -> Vec<Row> {
        let lead_row = |name: &str, own_grid: &str, their_grid: &str| {
            let son = self.row(OUR_SOLVER, own_grid)?;
            let lead = self.lead(son, their_grid)?;
            let steadiest = Statistic::Min.of(&self.baselines(their_grid, "spread"));
            let spread =
                son.number("spread").zip(steadiest).map(|(of_son, theirs)| of_son - theirs);
            let row = Row::new().with("grid", name).with("lead", lead);
            Some(row.with("wins", u8::from(lead >= 0.0)).with("spread_over_baselines", spread))
        };
        let rows = [
            lead_row("published-grids", "free", "tied"),
            lead_row("tied-grids", "tied", "tied"),
            lead_row("free-grids", "free", "free"),
        ];
        rows.into_iter().flatten().collect()
    }

    /// Each solver's lead on the published grids. One that lacked the memory has a row without a lead.
    pub(super) fn leads_by_solver(&self) -> Vec<Row> {
        let lead_row = |name: &str, method: &str| {
            let son = self.row(method, "free")?;
            let row = Row::new().with("grid", "by-solver").with("solved_by", name);
            Some(row.with("lead", self.lead(son, "tied")).with("settings", son.number("settings")))
        };
        let rows = [lead_row("ours", OUR_SOLVER), lead_row("papers", PAPERS_SOLVER)];
        rows.into_iter().flatten().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn best(method: &str, grid: &str, accuracy: Option<f64>) -> Row {
        Row::new().with("method", method).with("grid", grid).with("accuracy", accuracy)
    }

    fn leads_beside(papers_solver: Option<Row>) -> Vec<f64> {
        let mut rows = vec![
            best("sinkhorn", "tied", Some(0.25)),
            best("lpl1", "tied", Some(0.5)),
            best("lpl1", "free", Some(1.0)),
            best("son", "free", Some(0.375)),
        ];
        rows.extend(papers_solver);
        Bests(&rows).leads_by_solver().iter().filter_map(|row| row.number("lead")).collect()
    }

    #[test]
    fn the_papers_solver_has_its_own_lead_and_borrows_none() {
        let stochastic = |accuracy| Some(best("son-stochastic", "free", accuracy));
        assert_eq!(leads_beside(stochastic(Some(0.75))), [-0.125, 0.25]);
        assert_eq!(leads_beside(stochastic(Some(0.25))), [-0.125, -0.25]);
        assert_eq!(leads_beside(stochastic(None)), [-0.125]);
        assert_eq!(leads_beside(None), [-0.125]);
    }
}
