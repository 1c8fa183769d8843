//! How well classes were predicted.

use std::collections::BTreeSet;

/// In per cent: the mean over the true classes of each one's F1.
pub fn macro_f1<T: Ord>(truth: &[T], predicted: &[T]) -> f64 {
    let classes: BTreeSet<&T> = truth.iter().collect();
    let f1 = |class: &&T| {
        let hits = truth.iter().zip(predicted).filter(|&pair| pair == (*class, *class)).count();
        let named = truth.iter().chain(predicted).filter(|label| label == class).count();
        200.0 * hits as f64 / named as f64
    };
    classes.iter().map(f1).sum::<f64>() / classes.len() as f64
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_f1_of_each_class_counts_alike() {
        assert_eq!(
            super::macro_f1(&[0, 0, 0, 1, 2], &[0, 0, 1, 1, 0]),
            (200.0 * 2.0 / 6.0 + 200.0 / 3.0) / 3.0
        );
    }
}
