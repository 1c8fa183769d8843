//! The kinds of panel. Code asks a kind for its traits, or matches on every kind, so that a new one misses no place.

use serde::Deserialize;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum PanelKind {
    /// A statistic of `y` against a numeric `x`.
    #[default]
    Lines,
    /// The same against the categories of `x`.
    Dots,
    /// The same against a statistic of `x`, in points that are not joined.
    Scatter,
    /// The same as dots, in bars from 0.
    Bars,
    /// The median, the quartiles and the extremes of `y`, for the categories of `x`.
    Boxes,
    /// For each series, the share of the problems on which its `y` is within a factor of the best (Dolan and Moré 2002).
    Profile,
    /// The points, segments, outlines and words that the rows describe.
    Marks,
    /// `value` at the integer places `x` and `y`.
    HeatMap,
}

pub(crate) struct Traits {
    pub(crate) summary: Summary,
    pub(crate) abscissa: Abscissa,
    /// Whether the points of a series make a line.
    pub(crate) is_joined: bool,
    /// Whether its y axis must show 0.
    pub(crate) starts_at_zero: bool,
}

/// What becomes of an experiment's rows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Summary {
    /// A statistic of `y`, with its interval, for each series and point.
    Statistic,
    /// The quartiles of `y` in place of that.
    Quartiles,
    Profile,
    /// They are drawn as they are.
    Rows,
}

/// What lies along the x axis.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Abscissa {
    /// Those of the column `x`, or its words.
    Values,
    Categories,
    /// A statistic of `x`, for each point of `along`.
    Statistic,
    /// Nothing that the panel names.
    Own,
}

impl PanelKind {
    pub(crate) fn traits(self) -> Traits {
        let apart = |summary, abscissa| Traits {
            summary,
            abscissa,
            is_joined: false,
            starts_at_zero: false,
        };
        match self {
            Self::Lines => {
                Traits { is_joined: true, ..apart(Summary::Statistic, Abscissa::Values) }
            }
            Self::Dots => apart(Summary::Statistic, Abscissa::Categories),
            Self::Scatter => apart(Summary::Statistic, Abscissa::Statistic),
            Self::Bars => {
                Traits { starts_at_zero: true, ..apart(Summary::Statistic, Abscissa::Categories) }
            }
            Self::Boxes => apart(Summary::Quartiles, Abscissa::Categories),
            Self::Profile => {
                Traits { starts_at_zero: true, ..apart(Summary::Profile, Abscissa::Own) }
            }
            Self::Marks | Self::HeatMap => apart(Summary::Rows, Abscissa::Own),
        }
    }
}
