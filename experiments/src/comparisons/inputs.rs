//! Where the general kinds get a problem's data from.

use std::sync::Arc;

use ndarray::Array2;
use ot_datasets::Samples;
use ot_records::refuse;
use ot_records::settings::Fault;
use ot_records::settings::values::Count;
use ot_solvers::named::{Cost, Extras, Input, Recipe, Role};
use ot_solvers::{Classes, Metric, Problem, SparseCost};
use rand::Rng;

use super::image_pairs;
use crate::failure::{Failure, Result};
use crate::study::clouds::Normalize;
use crate::study::contenders::{Generated, Instance, generate};
use crate::study::images::Image;
use crate::study::{Context, Draw, Section, SettingType, settings};

#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Random {
    Uniform,
    Digits,
}

impl SettingType for Random {}

#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Form {
    Pairs,
    Singles,
}

impl SettingType for Form {}

settings! {
    /// Where a cost and its weights come from.
    pub(super) struct Inputs {
        /// The data section of the source points.
        source: Option<Section>,
        /// The data section of the target points.
        target: Option<Section>,
        /// In place of points: the data section of a cost matrix.
        cost: Option<Section>,
        /// In place of points: costs drawn from 0 to 1 (uniform), or whole ones from 0 to 9 (digits).
        random: Option<Random>,
        /// In place of points: a data section with a square image in each row, of which a trial takes two.
        histograms: Option<Section>,
        /// In place of points: data sections that are sets of two images, of which a trial takes one.
        images: Option<Vec<Section>>,
        /// In place of points: the data section of a Python function that makes each trial's data.
        instance: Option<Section>,
        /// Points drawn from the source, or the rows of a random cost; by default all points.
        n: Option<Count>,
        /// The same for the target and the columns; by default n.
        m: Option<Count>,
        /// The cost between two points.
        #[serde(default)]
        metric: Metric,
        /// Whether the cost is divided by its largest entry.
        #[serde(default)]
        normalize: Normalize,
        /// Whether our methods start from the points, as `solve` does, and not from their matrix.
        #[serde(default)]
        pub(super) from_points: bool,
        /// What else they may start from: the list of the allowed pairs (pairs), or the points in single precision (singles).
        from_form: Option<Form>,
        /// The data section of the rows' weights; by default they are uniform.
        a: Option<Section>,
        /// The data section of the columns' weights; by default they are uniform.
        b: Option<Section>,
        /// The data section of the row kernel of sum-of-norms.
        row_kernel: Option<Section>,
        /// The data section of its column kernel.
        col_kernel: Option<Section>,
    }
}

/// The data of one trial.
pub(super) struct Drawn<'d> {
    inputs: &'d Inputs,
    /// With its scaling. Plans are graded by it, and contenders get it.
    pub(super) cost: Array2<f64>,
    pub(super) clouds: Option<[Arc<Samples>; 2]>,
    pub(super) classes: Option<Classes>,
    pub(super) kernels: [Option<Array2<f64>>; 2],
    weights: [Option<Vec<f64>>; 2],
    /// Whether the cost is the distance between the clouds.
    is_between_points: bool,
    converted: Option<Converted>,
}

/// The data in the [`Form`] that was asked for.
enum Converted {
    Pairs(Vec<(usize, usize, f64)>),
    Singles([Array2<f32>; 2]),
}

impl Drawn<'_> {
    pub(super) fn extras(&self) -> Extras<'_> {
        let mut extras = Extras::default();
        extras.classes = self.classes.as_ref();
        extras.points =
            self.clouds.as_ref().map(|clouds| clouds.each_ref().map(|cloud| cloud.points.view()));
        extras.kernels =
            self.kernels.each_ref().map(|kernel| kernel.as_ref().map(|kernel| kernel.view()));
        extras
    }

    fn input<'s>(&'s self, cost: Cost<'s>) -> Input<'s> {
        let weights = self.weights.each_ref().map(Option::as_deref);
        Input { weights, extras: self.extras(), ..Input::new(cost) }
    }

    fn scaled<'s>(&'s self, cost: Cost<'s>) -> Input<'s> {
        Input { normalize: self.inputs.normalize == Normalize::Max, ..self.input(cost) }
    }

    /// With the matrix, as it is graded.
    pub(super) fn problem(&self, recipe: &Recipe) -> Result<Problem<'_>> {
        let problem = self.input(Cost::Borrowed(self.cost.view())).problem(recipe);
        problem.map_err(|error| self.inputs.blame(error))
    }

    /// As one of our methods starts.
    pub(super) fn starting_problem(&self, recipe: &Recipe) -> Result<Problem<'_>> {
        let input = match &self.converted {
            Some(Converted::Pairs(pairs)) => {
                self.input(Cost::Pairs(SparseCost::from_slice(self.cost.dim(), pairs)?))
            }
            Some(Converted::Singles(points)) => self.scaled(Cost::Singles(
                points.each_ref().map(|cloud| cloud.view()),
                self.inputs.metric,
            )),
            None if self.inputs.from_points && self.is_between_points => {
                self.scaled(Cost::Points(self.inputs.metric))
            }
            None => return self.problem(recipe),
        };
        Ok(input.problem(recipe)?)
    }

    fn convert(&self, form: Form) -> Result<Converted> {
        if form == Form::Pairs {
            let allowed = self.cost.indexed_iter().filter(|(_, cost)| cost.is_finite());
            return Ok(Converted::Pairs(allowed.map(|((i, j), &cost)| (i, j, cost)).collect()));
        }
        let is_single =
            |cloud: &Arc<Samples>| cloud.points.iter().all(|&x| f64::from(x as f32) == x);
        match &self.clouds {
            Some(clouds) if self.is_between_points && clouds.iter().all(is_single) => Ok(
                Converted::Singles(clouds.each_ref().map(|cloud| cloud.points.mapv(|x| x as f32))),
            ),
            _ => refuse!(
                "from_form = \"singles\" needs points that are stored in single precision; use from_points for others"
            ),
        }
    }

    pub(super) fn instance<'s>(&'s self, problem: &'s Problem<'s>) -> Instance<'s> {
        Instance { problem, cost: self.cost.view(), extras: self.extras() }
    }
}

impl Inputs {
    pub(super) fn check(&self) -> Result<(), Fault> {
        let ways = [
            self.source.is_some(),
            self.cost.is_some(),
            self.random.is_some() && self.n.is_some(),
            self.histograms.is_some(),
            self.instance.is_some(),
            self.images.as_ref().is_some_and(|sets| !sets.is_empty()),
        ];
        if ways.into_iter().filter(|&given| given).count() != 1
            || self.source.is_some() != self.target.is_some()
        {
            return Err(Fault::at(
                &[],
                "give either cost, or source and target; or one of random with n, histograms, images and instance",
            ));
        }
        let sized = [&self.cost, &self.a, &self.b, &self.row_kernel, &self.col_kernel];
        if self.n.or(self.m).is_some()
            && self.random.is_none()
            && sized.into_iter().any(Option::is_some)
        {
            let message =
                "points can be drawn only from source and target, without weights or kernels";
            return Err(Fault::at(&[if self.n.is_some() { "n" } else { "m" }], message));
        }
        Ok(())
    }

    /// The data sections that the source and the target come from.
    pub(super) fn clouds(&self) -> Option<[&str; 2]> {
        let made = self.instance.as_deref().map(|section| [section; 2]);
        made.or_else(|| Some([self.source.as_deref()?, self.target.as_deref()?]))
    }

    fn blame(&self, error: ot_solvers::Error) -> Failure {
        let sections = [
            (Role::Cost, &self.cost),
            (Role::Source, &self.source),
            (Role::Target, &self.target),
            (Role::RowWeights, &self.a),
            (Role::ColumnWeights, &self.b),
        ];
        let given = sections
            .into_iter()
            .filter_map(|(role, name)| Some((role, name.as_ref().or(self.instance.as_ref())?)));
        match Failure::of_inputs(error, given.map(|(role, name)| (role, format!("[data.{name}]"))))
        {
            Failure::Input(message) if self.instance.is_some() => Failure::Data(message),
            failure => failure,
        }
    }

    pub(super) fn draw(&self, context: &Context) -> Result<Drawn<'_>> {
        let whole = |section: &Option<Section>| {
            section.as_ref().map(|name| context.samples(name, "", Draw::All)).transpose()
        };
        let kernel = |section| Result::<_>::Ok(whole(section)?.map(|kernel| kernel.points.clone()));
        let mut drawn = Drawn {
            inputs: self,
            cost: Array2::default((0, 0)),
            clouds: None,
            classes: None,
            kernels: [kernel(&self.row_kernel)?, kernel(&self.col_kernel)?],
            weights: [None, None],
            is_between_points: false,
            converted: None,
        };
        let (n, m) = (self.n, self.m.or(self.n));
        let given = whole(&self.cost)?;
        let mut cost = Cost::Points(self.metric);
        let mut own_labels = Vec::new();
        if let Some(Generated { cost: matrix, clouds, labels, weights, kernels }) =
            generate(context)?
        {
            cost = matrix.map_or(cost, Cost::Owned);
            drawn.clouds = clouds.map(|clouds| clouds.map(Arc::new));
            drawn.weights = weights;
            drawn
                .kernels
                .iter_mut()
                .zip(kernels)
                .for_each(|(given, made)| *given = given.take().or(made));
            own_labels = labels;
        } else if let Some(given) = &given {
            cost = Cost::Borrowed(given.points.view());
        } else if let (Some(random), Some(n), Some(m)) = (self.random, n, m) {
            cost = Cost::Owned(random.cost((n.0, m.0), context)?);
        } else if let Some([source, target]) = self.clouds() {
            let source = context.samples(source, "source", Draw::at_random(n))?;
            let target = context.samples(target, "target", Draw::at_random(m))?;
            source.require_same_order(&target)?;
            drawn.clouds = Some([source, target]);
        } else {
            let [source, target] = self.two_images(context)?;
            let cloud = |pixels| Samples::new(pixels, Vec::new()).map(Arc::new);
            drawn.clouds = Some([cloud(source.pixels)?, cloud(target.pixels)?]);
            drawn.weights = [Some(source.masses), Some(target.masses)];
        }
        drawn.is_between_points = matches!(cost, Cost::Points(_));
        drawn.cost = drawn.scaled(cost).into_matrix().map_err(|error| self.blame(error))?;
        drawn.converted = self.from_form.map(|form| drawn.convert(form)).transpose()?;

        let (labels, names): (&[String], [&[String]; 2]) = match (&drawn.clouds, &given) {
            (Some([source, target]), _) => {
                (&source.labels, [&source.point_names, &target.point_names])
            }
            (None, Some(given)) => (&given.labels, [&given.point_names, &given.feature_names]),
            (None, None) => (&own_labels, [&[]; 2]),
        };
        drawn.classes = (!labels.is_empty()).then(|| Classes::new(labels));
        for (side, section) in [&self.a, &self.b].into_iter().enumerate() {
            if let Some(name) = section {
                drawn.weights[side] =
                    Some(context.weights(name, drawn.cost.shape()[side], names[side])?);
            }
        }
        Ok(drawn)
    }

    fn two_images(&self, context: &Context) -> Result<[Image; 2]> {
        let sections = if self.histograms.is_some() {
            self.histograms.as_slice()
        } else {
            self.images.as_deref().unwrap_or_default()
        };
        image_pairs::of_section(context, &sections[image_pairs::turn(context) % sections.len()])
    }
}

impl Random {
    fn cost(self, shape: (usize, usize), context: &Context) -> Result<Array2<f64>> {
        if let Err(shortage) = ot_memory::check(8 * shape.0 as u128 * shape.1 as u128) {
            refuse!("the cost {shortage}");
        }
        let mut rng = context.rng("cost");
        Ok(Array2::from_shape_simple_fn(shape, || match self {
            Self::Uniform => rng.random(),
            Self::Digits => rng.random_range(0..10).into(),
        }))
    }
}
