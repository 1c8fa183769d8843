//! One page across all the result folders in a folder.

use std::path::Path;

use ot_records::error::Result;
use ot_records::{Row, note};

use super::claims::tally;
use super::page::{Block, Content, Inline, Page, SIGNATURE, address};
use super::speeds;
use crate::Table;
use crate::files::write_file;
use crate::store::{ItemFiles, Manifest, SPEED_CLAIMS, result_folders};
use crate::verdicts::Answer;

/// The name of the picture of the main claims, and of the rows of all speed claims.
const FRONT: &str = "index.speed";
const FRONT_TITLE: &str = "The main claims, and what we measure";
const MOST_FRONT_CLAIMS: usize = 8;

/// What the index shows of one folder.
struct Entry {
    name: String,
    title: String,
    scale: String,
    is_paper: bool,
    /// The rows of its `claims.csv` that count for or against it, and those that are its main claims.
    claims: Vec<Row>,
    main: Vec<Row>,
    speeds: Vec<Row>,
}

pub fn write_index(out: &Path) -> Result<()> {
    let mut folders = result_folders(out);
    folders.retain(|folder| folder != out);
    let (mut entries, mut unreadable) = (Vec::new(), Vec::new());
    for folder in &folders {
        match Entry::read(folder) {
            Ok(entry) => entries.push(entry),
            Err(_) => unreadable.push(row_without_report(folder)),
        }
    }
    entries.sort_by_key(|entry| (!entry.is_paper, entry.speeds.is_empty()));

    let rows: Vec<Row> = entries.iter().flat_map(Entry::picture_rows).collect();
    let main: Vec<Row> = rows.iter().filter(|row| row.get("main") == true).cloned().collect();
    let front: Vec<&[Row]> = main.chunk_by(speeds::is_same_claim).take(MOST_FRONT_CLAIMS).collect();
    let is_signed = |path: &Path| {
        std::fs::read(path).is_ok_and(|page| String::from_utf8_lossy(&page).contains(SIGNATURE))
    };
    let pages = ["index.html", "index.md"].map(|name| out.join(name));
    let is_free = pages.iter().any(|page| is_signed(page))
        || !ItemFiles::new(out, FRONT).of_picture().iter().any(|path| path.exists());
    if !is_free {
        note!(
            "warning: {} has {FRONT} files that are not ours, so it gets no index",
            out.display()
        );
        return Ok(());
    }
    let picture = speeds::write(out, FRONT, FRONT_TITLE, &rows, &front.concat())?;
    let opening = picture.as_ref().map(|picture| Block::Picture {
        id: FRONT,
        description: FRONT_TITLE,
        picture,
    });
    let meanings =
        Answer::ALL.map(|answer| vec![vec![Inline::Answer(answer)], vec![answer.meaning().into()]]);
    let blocks = [
        Block::Paragraph(vec!["Each report has every claim with its rule, and the figures, tables and settings behind it.".into()]),
        Block::prose(&["Report", "Main claim", "Answer", "All claims"], entries.iter().flat_map(Entry::table_rows).chain(unreadable).collect()),
        Block::Heading("How to read an answer".into(), "verdicts".into()),
        Block::Paragraph(vec!["A claim about speed has two. That in work counts the matrix entries visited, and needs no clock; that in time belongs to a CPU.".into()]),
        Block::prose(&["Answer", "Meaning"], meanings.into()),
    ];
    let page =
        Page { title: "Results".into(), blocks: opening.into_iter().chain(blocks).collect() };
    for (path, text) in pages.into_iter().zip([page.html(), page.markdown()]) {
        if path.exists() && !is_signed(&path) {
            note!("warning: {} is not ours, so it is left as it is", path.display());
        } else {
            write_file(&path, text)?;
        }
    }
    Ok(())
}

impl Entry {
    fn read(folder: &Path) -> Result<Self> {
        let manifest = Manifest::read(folder)?;
        let layout = manifest.layout(folder)?;
        let mut claims = Table::read_csv(&folder.join("claims.csv"))?.rows();
        // Folders of the first two releases have no answers, and those of the first no origins.
        for claim in claims.iter_mut().filter(|claim| claim.get("answer").is_null()) {
            let verdict = claim.text("verdict").unwrap_or_default().replace("inconclusive", "open");
            claim.set("answer", verdict);
        }
        let main = claims.iter().zip(&layout.claims).filter(|(_, claim)| claim.headline);
        let main = main.map(|(row, _)| row.clone()).collect();
        claims.retain(|claim| claim.text("origin").is_none_or(|origin| origin == "paper"));
        let speeds = Table::read_csv(&ItemFiles::new(folder, SPEED_CLAIMS).csv);
        Ok(Self {
            name: name_of(folder),
            scale: manifest.scale_in_words(&layout),
            is_paper: layout.is_paper(),
            title: layout.title,
            claims,
            main,
            speeds: speeds.map(|table| table.rows()).unwrap_or_default(),
        })
    }

    /// Those of its speed claims, and one for each other main claim.
    fn picture_rows(&self) -> Vec<Row> {
        let lead = Row::new().with("report", format!("{} ({})", self.title, self.scale));
        let mut rows = Vec::new();
        for row in &self.speeds {
            let is_main = self.main.iter().any(|claim| speeds::is_same_claim(claim, row));
            rows.push(lead.clone().and(row).with("main", is_main));
        }
        for claim in &self.main {
            if self.speeds.iter().any(|row| speeds::is_same_claim(claim, row)) {
                continue;
            }
            let is_answered =
                claim.text("answer").and_then(Answer::named).is_some_and(Answer::is_informative);
            let copy = |row: Row, column| row.with(column, claim.text(column));
            let row = ["item", "claim", "verdict", "answer"].into_iter().fold(lead.clone(), copy);
            let row = row.with("main", true);
            rows.push(match claim.text("note").filter(|_| !is_answered) {
                Some(note) => row.with("remark", note.split_inclusive(". ").next().map(str::trim)),
                None => row.with("measured", claim.text("measured")),
            });
        }
        rows
    }

    /// One for each main claim.
    fn table_rows(&self) -> Vec<Vec<Content>> {
        let link = Inline::Link(self.title.clone(), format!("{}/report.html", address(&self.name)));
        let report = vec![link, Inline::Aside(self.scale.clone())];
        let answers = self.claims.iter().filter_map(|claim| Answer::named(claim.text("answer")?));
        let mut all =
            vec![if self.claims.is_empty() { "none".into() } else { tally(answers).into() }];
        if self.main.is_empty() {
            return vec![vec![report, Vec::new(), Vec::new(), all]];
        }
        let row = |claim: &Row| {
            let statement = claim.text("claim").map(Inline::from).into_iter().collect();
            vec![report.clone(), statement, answers_of(claim), std::mem::take(&mut all)]
        };
        self.main.iter().map(row).collect()
    }
}

fn answers_of(claim: &Row) -> Content {
    let answer = |column: &str| {
        let name = claim.text(column)?;
        Some(Answer::named(name).map_or(name.into(), Inline::Answer))
    };
    let aside = |text: &str| Inline::Aside(text.into());
    match (answer("work_answer"), answer("answer")) {
        (Some(work), Some(time)) => vec![work, aside("in work"), time, aside("in time")],
        (_, answer) => Vec::from_iter(answer),
    }
}

fn name_of(folder: &Path) -> String {
    folder.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// For a run that has not ended, or the folder of a newer release.
fn row_without_report(folder: &Path) -> Vec<Content> {
    let advice = Inline::Aside(
        "no report that this program can read; `experiments report` draws one or says why not"
            .into(),
    );
    let mut row = vec![Vec::new(); 4];
    row[0] = vec![name_of(folder).into(), advice];
    row
}
