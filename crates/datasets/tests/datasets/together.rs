//! The files of one problem, read together.

use ndarray::{Array2, array};
use ot_datasets::Samples;
use ot_datasets::files::together::{Side, read_clouds, read_cost, read_weights};
use ot_datasets::files::{FileSpec, Loaded, read_labels};

use crate::{assert_warns, with_file};

const FLOATS: &str = "0.5,1.25,-2.0\n3.5,4.5,0.25\n7.0,8.0,9.5\n";
const OTHERS: &str = "1.5,0.25,2.0\n0.5,2.5,1.25\n";

fn floats() -> Array2<f64> {
    array![[0.5, 1.25, -2.0], [3.5, 4.5, 0.25], [7.0, 8.0, 9.5]]
}

/// `FLOATS` below `header`, with text around each line; `K` in it is the line's number.
fn framed(header: &str, before: &str, after: &str) -> String {
    let line =
        |(k, line): (usize, &str)| format!("{before}{line}{after}\n").replace('K', &k.to_string());
    format!("{header}\n{}", FLOATS.lines().enumerate().map(line).collect::<String>())
}

fn alone(points: &FileSpec) -> Side<'_> {
    Side { points, labels: None, weights: None }
}

fn cost(text: &str, items: &str) -> Result<Loaded<Samples>, String> {
    with_file(text, items, |spec| read_cost(alone(spec), None)).map_err(|error| error.to_string())
}

fn clouds(source: &str, target: &str, items: &str) -> Result<[Loaded<Samples>; 2], String> {
    let read = |source: &FileSpec| {
        with_file(target, items, |target| read_clouds([alone(source), alone(target)]))
    };
    with_file(source, "", read).map_err(|error| error.to_string())
}

#[test]
fn names_ids_and_totals_are_left_out_without_a_warning() {
    for text in [
        framed("0,1,2,class", "", ",oak"),
        framed("1,2,3,class", "", ",oak"),
        framed("2019,2020,2021", "", ""),
        framed("1st,2nd,3rd", "", ""),
        framed("2020-01,2020-02,2020-03", "", ""),
        framed(",400.5,410.5,420.5", "K,", ""),
        framed("country,2019,2020,2021", "cK,", ""),
        framed("depot,201,202,203", "10K,", ""),
        framed("1,2,3", "K,", ""),
        framed("f,f,f\n0,1,2", "", ""),
        framed(",,x,y,z", "0,K,", ""),
        framed(",Unnamed: 0,x,y,z", "K,K,", ""),
        framed(",index,x,y,z", "K,7K3,", ""),
        framed("x,y,z,sampleId", "", ",10K"),
        framed("date,x,y,z", "2020-01-1K,", ""),
        framed("x,y,z,rank", "", ",Kth"),
        framed("x,y,z,part", "", ",disk 5\""),
        framed(",x,y,z", "K,", "") + "Total,11,13.75,7.75\nMean,3.667,4.583,2.583\n",
        "a,b,c,Total\n0.5,1.25,-2.0,-0.25\n3.5,4.5,0.25,8.25\n7.0,8.0,9.5,24.5\n".into(),
    ] {
        let loaded = cost(&text, "").unwrap_or_else(|error| panic!("{text}{error}"));
        assert_eq!((loaded.value.points, loaded.warnings), (floats(), Vec::new()), "{text}");
    }
}

#[test]
fn data_that_only_resemble_names_stay_and_raise_no_warning() {
    for (text, shape) in [
        ("0,1,2,3\n1,0,1,2\n2,1,0,1\n3,2,1,0\n", (4, 4)),
        ("1,2,3\n4,5,6\n7,8,9\n", (3, 3)),
        ("1000,1000,1000\n0.5,0.25,0.75\n0.1,0.2,0.3\n", (3, 3)),
        ("acid,index\n1,1.33\n2,1.52\n", (2, 2)),
        ("row,col\n0,4\n0,5\n3,4\n", (3, 2)),
        ("oak,1,2\nelm,3,4\noak,5,6\n", (3, 2)),
        ("1,2\n#3,4\n5,6\n", (2, 2)),
    ] {
        let loaded = cost(text, "").unwrap();
        assert_eq!((loaded.value.points.dim(), loaded.warnings), (shape, Vec::new()), "{text}");
    }
}

#[test]
fn a_second_plausible_reading_is_named_with_the_option_that_takes_it() {
    for (text, option, expected) in [
        (&*format!("1,2,3\n{FLOATS}"), ":header=yes", floats()),
        ("8.104;973\n12;1.500\n", ":decimal=comma", array![[8104.0, 973.0], [12.0, 1500.0]]),
        ("8,104;973\n12;1,500\n", ":decimal=point", array![[8104.0, 973.0], [12.0, 1500.0]]),
        ("0,25\n1,75\n0,5\n2,125\n", ":decimal=comma", array![[0.25], [1.75], [0.5], [2.125]]),
        ("5,0.5\n6,1.5\n7,2.5\n8,0.1\n", ":index=yes", array![[0.5], [1.5], [2.5], [0.1]]),
        ("c,x\n#1,0.5\nB,1.5\n", ":comments=no", array![[0.5], [1.5]]),
        (
            "1,2\n5,1\n2,2\n8,5\n",
            ":totals=no",
            array![[1.0, 2.0], [5.0, 1.0], [2.0, 2.0], [8.0, 5.0]],
        ),
        ("x,y\n0.5,True\n1.5,False\n", ":use=x+y", array![[0.5, 1.0], [1.5, 0.0]]),
    ] {
        let name = option.split_inclusive('=').next().unwrap();
        assert_warns(&cost(text, "").unwrap(), name);
        let settled = cost(text, option).unwrap();
        assert_eq!((settled.value.points, settled.warnings), (expected, Vec::new()), "{text}");
    }
}

#[test]
fn the_other_files_settle_a_doubt() {
    let [source, target] =
        clouds(&format!("1,2,3\n{FLOATS}"), &format!("1,2,3\n{OTHERS}"), "").unwrap();
    assert_eq!((source.value.points, target.value.points.nrows()), (floats(), 2));
    for (weights, rows) in [("1\n1\n1\n", 3), ("1\n1\n1\n1\n", 4)] {
        let loaded = with_file(format!("1,2,3\n{FLOATS}"), "", |points| {
            with_file(weights, "", |weights| {
                read_cost(Side { weights: Some(weights), ..alone(points) }, None)
            })
        });
        let loaded = loaded.unwrap();
        assert_eq!((loaded.value.points.nrows(), loaded.warnings), (rows, Vec::new()));
    }
    let [source, _] = clouds("0,25\n1,75\n0,5\n2,125\n", "0.5\n1.5\n", "").unwrap();
    assert_eq!(source.value.points, array![[0.25], [1.75], [0.5], [2.125]]);
    assert_eq!(cost("x\n0,3\n1,3\n0,7\n", "").unwrap().value.points, array![[0.3], [1.3], [0.7]]);
}

#[test]
fn columns_are_chosen_and_matched_by_name() {
    let source = framed("x,y,z", "", "");
    let [_, target] = clouds(&source, "Z,X,Y\n3.5,1.5,2.5\n", "").unwrap();
    assert_eq!((target.value.points, target.warnings), (array![[1.5, 2.5, 3.5]], Vec::new()));
    for items in [":drop=w", ":use=x..z", ":use=2+3+4"] {
        assert_eq!(
            clouds(&source, "w,x,y,z\n9,1,2,3\n", items).unwrap()[1].value.points,
            array![[1.0, 2.0, 3.0]]
        );
    }
    assert_warns(&clouds(&source, "x,y,income\n1,2,3\n", "").unwrap()[1], "'income'");
    assert!(clouds(&source, "a,b,c\n1,2,3\n", ":match=position").unwrap()[1].warnings.is_empty());
    assert!(clouds(&source, "y,x,income\n1,2,3\n", "").unwrap_err().contains(":use="));
    assert!(
        clouds(&source, "w,x,y,z\n9,1,2,3\n", "")
            .unwrap_err()
            .contains("only the target has are 'w'")
    );
}

#[test]
fn libsvm_files_share_their_first_index_and_their_width() {
    let [source, target] = clouds("0 0:1 1:2\n", "1 1:5 3:6\n1 1:7\n", "").unwrap();
    assert_eq!(source.value.points, array![[1.0, 2.0, 0.0, 0.0]]);
    assert_eq!(target.value.points.row(0), array![0.0, 5.0, 0.0, 6.0]);
    let [_, target] = clouds("0 0:1 1:2\n", "0 1:5 2:6\n", "").unwrap();
    assert_warns(&target, ":first=0");
    assert_eq!(target.value.points, array![[5.0, 6.0]]);
}

#[test]
fn a_cost_may_have_a_line_for_each_pair() {
    let lines = "from,to,km\nb,x,1\nb,y,2\na,y,4\n";
    assert!(cost(lines, "").unwrap_err().contains(":absent=forbidden"));
    let read = cost(lines, ":absent=forbidden").unwrap().value;
    assert_eq!(read.points, array![[1.0, 2.0], [f64::INFINITY, 4.0]]);
    assert_eq!(read.point_names, ["b", "a"]);
    assert!(cost(&format!("{lines}b,x,9\n"), "").unwrap_err().contains("line 5"));

    let market = "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 0\n2 1 3\n";
    assert_warns(&cost(market, "").unwrap(), "1 absent");
    assert_eq!(
        cost(market, ":absent=forbidden").unwrap().value.points,
        array![[0.0, 3.0], [3.0, f64::INFINITY]]
    );
}

#[test]
fn weights_follow_the_names_of_the_points() {
    let read = |text: &str, names: &str| {
        let names: Vec<String> = names.split(' ').map(String::from).collect();
        with_file(text, "", |spec| read_weights(spec, 4, &names)).unwrap()
    };
    let expected = array![7.0, 3.0, 7.0, 4.0];
    for text in [",w\nD,4\nA,7\nB,3\nC,7\n", "d,a,b,c\n4,7,3,7\n", "d,4\na,7\nb,3\nc,7\n"] {
        let loaded = read(text, "a b c d");
        assert_eq!((loaded.value, loaded.warnings), (expected.clone(), Vec::new()), "{text}");
    }
    for (text, names, option) in [
        ("0,7\n1,3\n2,7\n3,4\n", "0 1 2 3", ":decimal=comma"),
        (",w\n0,7\n1,3\n2,7\n3,4\n", "2 0 3 1", ":match=name"),
        (",w\nq,7\nr,3\ns,7\nt,4\n", "a b c d", ":match=position"),
    ] {
        let loaded = read(text, names);
        assert_warns(&loaded, option);
        assert_eq!(loaded.value, expected);
    }
}

#[test]
fn labels_keep_what_tells_them_apart() {
    let read = |text: &str| with_file(text, "", |spec| read_labels(spec, 3)).unwrap();
    for (text, expected) in [
        ("007\n010\n007", "007|010|007"),
        ("type 1\ntype 2\ntype  1", "type 1|type 2|type 1"),
        ("#1\n#2\n#1", "#1|#2|#1"),
        ("e\u{301}\n\u{e9}\nTRUE", "é|é|TRUE"),
        ("target,label\n0,'=x\n1,-1\n2,'=x", "=x|-1|=x"),
        ("1.1\n1.10\n1.2", "1.1|1.10|1.2"),
    ] {
        assert_eq!(read(text).value.join("|"), expected);
    }
    assert_warns(&read("1.1\n1.10\n1.2"), "'1.1' and '1.10'");
}

#[test]
fn the_target_spells_its_labels_as_the_source_does() {
    let read = |source: &str, target: &str| {
        let [source, target] = [source, target].map(|labels| {
            labels.split(' ').map(|label| format!("{label} 1:1\n")).collect::<String>()
        });
        let [_, target] = clouds(&source, &target, "").unwrap();
        target
    };
    for (source, target, expected) in
        [("False True", "1 0", ["True", "False"]), ("01 02", "2.0 1", ["02", "01"])]
    {
        let loaded = read(source, target);
        assert_eq!(
            (loaded.value.labels, loaded.warnings),
            (expected.map(String::from).to_vec(), Vec::new())
        );
    }
    assert_warns(&read("0 1", "1 2"), "only the source has the labels '0'");
}

#[test]
fn rows_of_statistics_are_not_read_as_points_without_a_word() {
    let points = "id,x,y\np,1.5,2\nq,2.5,4\nr,3.5,9\n";
    for summary in ["mean,2.5,5\nstd,1,3.6\n", "median,2.5,4\n", "min,1.5,2\nmax,3.5,9\n"] {
        let [source, _] = clouds(&format!("{points}{summary}"), points, "").unwrap();
        assert_warns(&source, "totals=no");
    }
}
