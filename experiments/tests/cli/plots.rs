//! The pictures of `solve --plot`.

use crate::figures::attributes;
use crate::sandbox::*;

/// The SVG of an exact plan.
fn plot(sandbox: &Sandbox, inputs: &str) -> String {
    sandbox.run(&format!("solve exact {inputs} --plot plan.svg"), 0);
    sandbox.read("plan.svg")
}

#[test]
fn clouds_are_shown_before_and_after_on_their_principal_axes_with_their_classes() {
    let sandbox = Sandbox::new();
    let cloud = |shift: f64| {
        let point = |k: i32| {
            format!(
                "{},0,{},{},{}\n",
                f64::from(k % 17) + shift,
                k % 5,
                k,
                if k < 150 { "low" } else { "high" }
            )
        };
        "a,b,c,d,class\n".to_owned() + &(0..300).map(point).collect::<String>()
    };
    sandbox.write("s.csv", cloud(0.0));
    sandbox.write("t.csv", cloud(40.0));
    let svg = plot(
        &sandbox,
        "--source s.csv --target t.csv --labels s.csv:class --target-labels t.csv:class",
    );
    for word in ["First principal axis", "moved source", "Mass from class to class", "high"] {
        assert_has(&svg, &format!(">{word}<"));
    }
    assert_eq!(svg.matches("fill=\"#009e73\"").count(), 301);
    sandbox.run("solve exact --source s.csv --target t.csv --plot plan.PDF", 0);
    assert!(std::fs::read(sandbox.path("plan.PDF")).unwrap().starts_with(b"%PDF"));
}

#[test]
fn a_bright_pixel_moves_through_the_steps_between_two_images() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "1,0,0,0,0\n0,0,0,0,0\n");
    sandbox.write("b.csv", "0,0,0,0,1\n0,0,0,0,0\n");
    let svg = plot(&sandbox, "--source-image a.csv --target-image b.csv");
    let bright = attributes(&svg, "fill=\"#fee825\"", "points");
    let lefts: Vec<f64> =
        bright.iter().map(|corners| corners.split(',').next().unwrap().parse().unwrap()).collect();
    // Each panel lies 90 points further right, and its pixel a fifth of its 84 points.
    assert_eq!(lefts.len(), 5, "{svg}");
    assert!(lefts.windows(2).all(|pair| (pair[1] - pair[0] - 106.8).abs() < 0.1), "{lefts:?}");
}

#[test]
fn points_on_a_line_a_single_point_and_a_bare_cost_have_a_picture() {
    let sandbox = Sandbox::new();
    sandbox.write("line.csv", "0\n1\n5\n");
    sandbox.write("one.csv", "1,2,3\n");
    assert_has(&plot(&sandbox, "--source line.csv --target line.csv"), ">Position<");
    assert_has(&plot(&sandbox, "--source one.csv --target one.csv"), ">After<");
    assert_has(&plot(&sandbox, "--cost one.csv"), ">Mass<");
}
