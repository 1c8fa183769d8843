//! Training the networks, on made-up files in the form of the full e-SNLI.

use std::process::Stdio;
use std::time::Duration;

use crate::sandbox::*;

const WORDS: [&str; 6] = ["dog", "cat", "bird", "fish", "horse", "cow"];
const RUN: &str = "order-constraints --scale smoke --only table1 --set network.train_pairs=500 --set network.batch=20 --set network.peak_rate=0.01 --set network.width=16";

/// The hypothesis names the premise's animal, another, or none.
fn pairs(count: usize, has_workers: bool) -> String {
    let worker = |text: &'static str| if has_workers { text } else { "" };
    let mut text = format!(
        "pairID,gold_label,Sentence1,Sentence2,Explanation_1,{}Sentence1_marked_1,Sentence2_marked_1\n",
        worker("WorkerId,")
    );
    for k in 0..count {
        let word = WORDS[k / 3 % 6];
        let (label, other) = [
            ("entailment", word),
            ("contradiction", WORDS[(k / 3 + 1 + k / 18 % 5) % 6]),
            ("neutral", "runs"),
        ][k % 3];
        text += &format!(
            "{k},{label},,,\"so, it is\",{}\" A *{word}* runs.\",\" The *{other}.*\"\n",
            worker("W1,")
        );
    }
    text
}

fn with_data() -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, count) in [("train_1", 300), ("train_2", 270), ("test", 90), ("dev", 90)] {
        sandbox.write(
            &format!("data/esnli/esnli_{name}.csv"),
            pairs(count, name.starts_with("train")),
        );
    }
    let vector = |(k, word): (usize, &&str)| {
        format!(
            "{word}{}\n",
            (0..9).map(|place| if place == k { " 1" } else { " 0" }).collect::<String>()
        )
    };
    sandbox.write(
        "data/vectors-300/glove.840B.300d.txt",
        WORDS.iter().chain(&["a", "the", "runs"]).enumerate().map(vector).collect::<String>(),
    );
    sandbox
}

#[test]
fn the_network_learns_from_the_official_files_once_and_needs_no_stand_in_label() {
    let sandbox = with_data();
    let command =
        format!("{RUN} --set network.width=64 --set network.epochs=40 --set network.threshold=0");
    assert_has(&sandbox.run(&command, 0), "step 1000 of 1000");
    let row = &sandbox.csv("results/order-constraints/table1.csv")[0];
    assert!(row["task_f1"].parse::<f64>().unwrap() > 90.0, "{row:?}");
    assert_eq!((&*row["trained_on"], row.get("stand_in")), ("500", None));
    assert_has(&sandbox.read("results/order-constraints/table1.tex"), "names no word vectors");
    let again = sandbox.run(&format!("{command} --set network.max_solves=5"), 0);
    assert!(
        again.contains("network: 1 cell to compute") && !again.contains("training the network"),
        "{again}"
    );
}

#[test]
fn a_training_that_is_stopped_resumes_to_the_same_network() {
    let command = format!("{RUN} --set network.epochs=100");
    let (whole, stopped) = (with_data(), with_data());
    whole.run(&command, 0);
    let state = |sandbox: &Sandbox| {
        let files = sandbox
            .path("results/order-constraints/cells")
            .read_dir()
            .unwrap()
            .map(|file| file.unwrap().path());
        files
            .filter(|path| path.extension().is_some_and(|end| end == "state"))
            .map(|path| std::fs::read(path).unwrap())
            .next()
    };
    assert_has(
        &stopped.run(&format!("{command} --set network.cell_time_limit=1e-6"), 1),
        "step 1 of 2500",
    );
    let mut killed =
        stopped.command(&command).stderr(Stdio::null()).stdout(Stdio::null()).spawn().unwrap();
    std::thread::sleep(Duration::from_millis(50));
    killed.kill().unwrap();
    killed.wait().unwrap();
    assert!(!stopped.run(&format!("{command} --threads 1"), 0).contains("from step 0"));
    assert!(state(&stopped).is_some() && state(&stopped) == state(&whole));
}

#[test]
fn a_bad_setting_of_the_network_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("mine.toml", "include = 'order-constraints'\nexperiments.network.batch = -1");
    assert_has(&sandbox.run("mine.toml", 2), "line 2: experiments.network.batch: -1 is not");
}

#[test]
fn the_rise_stands_beside_that_of_random_pins_and_of_the_other_roots() {
    let sandbox = with_data();
    let command = RUN.replace("table1", "rise");
    sandbox.run(&format!("{command} --set network.train_share=0.5"), 0);
    let rows = sandbox.csv("results/order-constraints/raw/rise.csv");
    assert!(rows.iter().all(|row| row["trained_on"] == "250"));
    for method in ["search", "random-as-many", "sinkhorn-root", "exact-root"] {
        let own = rows.iter().filter(|row| row["method"] == method && row["rule"] == "paper-rule");
        let (of_all, of_parts): (Vec<_>, Vec<_>) = own.partition(|row| !row["kept"].is_empty());
        assert_eq!((of_all.len(), of_parts.len()), (3, 20), "{method}");
    }
}

#[test]
fn the_small_word_vectors_stand_in_for_the_large_ones() {
    let sandbox = with_data();
    let large = "data/vectors-300/glove.840B.300d.txt";
    sandbox.write("data/glove/glove.6B.50d.txt", sandbox.read(large));
    std::fs::remove_file(sandbox.path(large)).unwrap();
    sandbox.run(RUN, 0);
    assert_has(&sandbox.read("results/order-constraints/table1.tex"), "50 numbers in place of 300");
}
