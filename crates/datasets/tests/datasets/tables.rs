use ndarray::array;
use ot_datasets::files::{read_labels, read_matrix, read_samples, read_vector};
use proptest::prelude::*;

use crate::{seeded, with_file};

const CLEAN: &str = "0.5,1.25,-2.0\n3.0,1500.5,0.25\n7.0,8.0,9.5\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn tables_as_people_save_them_equal_the_clean_one() {
    let expected = array![[0.5, 1.25, -2.0], [3.0, 1500.5, 0.25], [7.0, 8.0, 9.5]];
    let prefixed = |header: &str, names: [&str; 3]| {
        CLEAN
            .lines()
            .zip(names)
            .fold(format!("{header}\n"), |text, (line, name)| format!("{text}{name},{line}\n"))
    };
    let european = CLEAN.replace(',', ";").replace('.', ",");
    let texts = [
        CLEAN.to_owned(),
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "   "),
        CLEAN.replace(',', ", "),
        CLEAN.replace('\n', ",\n"),
        CLEAN.replace('\n', "\n\n,,\n"),
        CLEAN.replace('-', "−"),
        CLEAN.replace("1500.5", "\"1,500.5\""),
        CLEAN.replace("1500.5", "1.5005D+03"),
        format!("\"{}\"\n", CLEAN.trim().replace(',', "\",\"").replace('\n', "\"\n\"")),
        european.replace("1500", "1.500"),
        european.replace(';', " "),
        format!("sep=;\n{european}"),
        format!("x,y,z\n{CLEAN}"),
        format!("0,1,2\n{CLEAN}"),
        format!("# x,y,z\n{CLEAN}% the end\n"),
        format!("Measurements of May\n\nx,y,z\n{CLEAN}"),
        format!("Measurements, second run\n{CLEAN}"),
        format!("Measurements,,\nx,y,z\n{CLEAN}"),
        format!("\"first\nvalue\",y,z\n{CLEAN}"),
        prefixed(",0,1,2", ["0", "1", "2"]),
        prefixed(",x,y,z", ["17", "4", "9"]),
        prefixed("Unnamed: 0,x,y,z", ["0", "1", "2"]),
        prefixed("\"\",\"V1\",\"V2\",\"V3\"", ["\"1\"", "\"2\"", "\"3\""]),
        prefixed("\"V1\",\"V2\",\"V3\"", ["\"1\"", "\"2\"", "\"3\""]).replace(',', " "),
        prefixed("town,x,y,z", ["Rouen", "Le Havre", "Caen"]),
    ];
    let encoded = [
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        [b"l\xe4nge,y,z\n", CLEAN.as_bytes()].concat(),
    ];
    for bytes in texts.into_iter().map(String::into_bytes).chain(encoded) {
        let found = with_file(&bytes, "", read_matrix)
            .map(|loaded| loaded.value)
            .map_err(|error| error.to_string());
        assert_eq!(found, Ok(expected.clone()), "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn small_integer_tables_keep_their_first_row() {
    assert_eq!(
        with_file("0,1\n1,0\n", "", read_matrix).unwrap().value,
        array![[0.0, 1.0], [1.0, 0.0]]
    );
    assert_eq!(with_file("0,1,2\n1,0,1\n2,1,0", "", read_matrix).unwrap().value.nrows(), 3);
    assert_eq!(
        with_file("0,inf\ninf,0\n", "", read_matrix).unwrap().value,
        array![[0.0, f64::INFINITY], [f64::INFINITY, 0.0]]
    );
    assert_eq!(with_file("0", "", read_matrix).unwrap().value, array![[0.0]]);
}

#[test]
fn faults_and_ambiguities_are_named() {
    for (text, message) in [
        ("1,2\n3\n5,6\n", "line 2 has 1 values"),
        ("1,2\n3,4,9\n5,6\n", "line 2 has 3 values"),
        ("x,y\n1,2\n3,\n", "line 3, column 2 ('y'): '' is a missing value"),
        ("1,2\n#N/A,4\n5,6\n", "line 2, column 1: '#N/A' is a missing"),
        ("NA,NA\n3,4\n5,6\n", "line 1, column 1: 'NA' is a missing"),
        ("1,2.x\n3,4\n", "line 1, column 2: '2.x' is not a number"),
        ("1,oops\n3,4\n", "line 1 mixes numbers with the word 'oops'"),
        ("1,10%\n3,40%\n", "'10%' is not a number"),
        ("1,234\t5\n2,500\t6\n", ":decimal=comma"),
        ("0,05\n1,5\n", ":decimal=comma"),
        ("0.5;1,5\n1;2\n", "decimal point"),
        ("0,1\n0.5,0.5\n", ":header=yes or :header=no"),
        ("a,1,2\nb,3,4\nTotal,4,7\n", "looks like a total"),
        ("\"1,2\n3,4\n", "never closed"),
        ("x,y\n", "no column of numbers"),
        ("", "no data"),
    ] {
        let error =
            with_file(text, "", read_matrix).map(|loaded| loaded.value).unwrap_err().to_string();
        assert!(error.contains(message) && error.contains("input"), "{text:?}: {error}");
    }
    assert_eq!(with_file("0,1\n0.5,0.5\n", ":header=no", read_matrix).unwrap().value.nrows(), 2);
    assert_eq!(
        with_file("0,05\n1,5\n", ":decimal=comma", read_matrix).unwrap().value,
        array![[0.05], [1.5]]
    );
}

#[test]
fn a_vector_may_be_a_row_or_a_column() {
    for text in [
        "0,0.25,0.75",
        "0 0.25 0.75\n",
        "0\n0.25\n0.75",
        "w\n0\n0.25\n0.75",
        "0\n0,25\n0,75",
        "0;0,25;0,75",
        "0\n0.0\n0.25\n0.75",
        ",w\n0,0\n1,0.25\n2,0.75",
        "a,b,c\n0,0.25,0.75",
        "Weights of May\nw\n0\n0,25\n0,75",
    ] {
        assert_eq!(
            with_file(text, "", |spec| read_vector(spec, 3))
                .map(|loaded| loaded.value)
                .map_err(|e| e.to_string()),
            Ok(array![0.0, 0.25, 0.75]),
            "{text:?}"
        );
    }
    assert!(
        with_file("0.5\n0.5\n0.1\n0.2", "", |spec| read_vector(spec, 3))
            .unwrap_err()
            .to_string()
            .contains("4 numbers, but 3")
    );
}

#[test]
fn labels_may_be_words_or_numbers() {
    let read = |text: &str| {
        with_file(text, "", |spec| read_labels(spec, 3))
            .map(|loaded| loaded.value.join("|"))
            .map_err(|error| error.to_string())
    };
    for text in [
        "big cat\ndog\nbig cat",
        "animal\nbig cat\ndog\nbig cat",
        "big cat,dog,big cat",
        "\"\",\"x\"\n\"1\",\"big cat\"\n\"2\",\"dog\"\n\"3\",\"big cat\"",
    ] {
        assert_eq!(read(text), Ok("big cat|dog|big cat".into()), "{text:?}");
    }
    assert_eq!(read("1.0\n-1\n+1"), Ok("1|-1|1".into()));
    assert!(read("cat\ndog\ncat\ndog").unwrap_err().contains("4 labels, but 3"));
}

#[test]
fn a_label_column_is_no_feature_and_the_description_says_so() {
    let loaded = with_file("id,x,class,y\n1,0.5,7,2\n2,1.5,3,4\n", ":class", |labels| {
        read_samples(&ot_datasets::files::FileSpec::new(&labels.path), Some(labels), &[])
    })
    .unwrap();
    assert_eq!(
        (loaded.value.points, loaded.value.labels),
        (array![[0.5, 2.0], [1.5, 4.0]], vec!["7".to_owned(), "3".to_owned()])
    );
    assert_eq!(
        loaded.description,
        "2×2; header on line 1; left out column 1 ('id'): an index; left out column 3 ('class'): the labels; 2 labels in 2 classes"
    );
}

proptest! {
    #![proptest_config(seeded(3000))]

    /// Whatever the text, a matrix has no more rows than the file has lines, and nothing panics.
    #[test]
    fn any_text_gives_a_table_or_an_error(text in "([0-9]{1,2}|[,;\t \n\n\n.\"#xé-]|NA|sep=){0,30}") {
        with_file(&text, "", |spec| {
            _ = (read_vector(spec, 2), read_labels(spec, 2), read_labels(spec, 1));
            assert!(read_matrix(spec).map_or(true, |loaded| loaded.value.nrows() <= text.lines().count()));
        });
    }
}

#[test]
fn labels_in_the_points_file_may_be_called_sum_but_not_be_read_differently() {
    with_file("x,y,op\n1,2,sum\n3,4,max\n5,6,sum\n", "", |points| {
        let mut labels = points.clone();
        labels.name = Some("op".into());
        let samples = read_samples(points, Some(&labels), &[]).unwrap().value;
        assert_eq!(samples.labels, ["sum", "max", "sum"]);
        assert_eq!(samples.feature_names, ["x", "y"]);
        labels.header = Some(false);
        let error = read_samples(points, Some(&labels), &[]).unwrap_err().to_string();
        assert!(error.contains("go after its name there"), "{error}");
    });
}
