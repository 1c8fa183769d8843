//! A page of simple blocks, written as HTML or as Markdown. All text is escaped here and only here.

use base64::Engine;
use ot_records::text::markup;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::plot::Picture;
use crate::verdicts::Answer;

/// A picture is this much larger on a screen than in print.
const PIXELS_PER_POINT: f64 = 2.2;

/// Marks the files that may be overwritten.
pub(super) const SIGNATURE: &str = "<!-- Written by ot-repro. -->";

#[derive(Clone)]
pub(super) enum Inline {
    Text(String),
    Strong(String),
    /// Text and a relative address.
    Link(String, String),
    Answer(Answer),
    /// Smaller, on a line of its own.
    Aside(String),
}

impl<S: Into<String>> From<S> for Inline {
    fn from(text: S) -> Self {
        Self::Text(text.into())
    }
}

impl Inline {
    /// For the terminal.
    pub(super) fn plain(&self) -> &str {
        match self {
            Self::Text(text) | Self::Strong(text) | Self::Link(text, _) | Self::Aside(text) => text,
            Self::Answer(answer) => answer.name(),
        }
    }
}

pub(super) type Content = Vec<Inline>;

pub(super) enum Block<'p> {
    /// Text and an anchor.
    Heading(String, String),
    Paragraph(Vec<Inline>),
    Warning(String),
    List(Vec<String>),
    /// A question, and the lines of its answer.
    Reply(&'static str, Vec<Vec<Inline>>),
    /// A summary, and blocks that open below it.
    Folded(String, Vec<Block<'p>>),
    Picture {
        /// Its files' name, without an ending.
        id: &'p str,
        description: &'p str,
        picture: &'p Picture,
    },
    /// A table of prose is stacked on a narrow screen; one of numbers scrolls.
    Table {
        header: Vec<String>,
        rows: Vec<Vec<Content>>,
        prose: bool,
    },
}

impl Block<'_> {
    pub(super) fn prose(header: &[&str], rows: Vec<Vec<Content>>) -> Self {
        Self::Table { header: header.iter().map(|&name| name.into()).collect(), rows, prose: true }
    }
}

pub(super) struct Page<'p> {
    pub(super) title: String,
    pub(super) blocks: Vec<Block<'p>>,
}

fn markdown_text(text: &str) -> String {
    let escape = |letter: char| {
        if "\\`*_[]<>|#&~$!".contains(letter) { format!("\\{letter}") } else { letter.to_string() }
    };
    text.split_whitespace().collect::<Vec<_>>().join(" ").chars().map(escape).collect::<String>()
        + if text.ends_with(' ') { " " } else { "" }
}

/// Percent-encodes all but the separators of a path and its anchor.
pub(super) fn address(segment: &str) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
    utf8_percent_encode(segment, ESCAPED).to_string()
}

fn html_inlines(inlines: &[Inline]) -> String {
    let one = |inline: &Inline| match inline {
        Inline::Text(text) => markup(text),
        Inline::Strong(text) => format!("<b>{}</b>", markup(text)),
        Inline::Link(text, target) => {
            format!("<a href=\"{}\">{}</a>", markup(target), markup(text))
        }
        Inline::Answer(answer) => format!(
            "<span class=\"verdict {}\">{}</span>",
            answer.name().replace(' ', "-"),
            answer.name()
        ),
        Inline::Aside(text) => format!("<small>{}</small>", markup(text)),
    };
    inlines.iter().map(one).collect::<Vec<_>>().join(" ")
}

fn markdown_inlines(inlines: &[Inline]) -> String {
    let one = |inline: &Inline| match inline {
        Inline::Text(text) => markdown_text(text),
        Inline::Strong(text) => format!("**{}**", markdown_text(text)),
        Inline::Link(text, target) => {
            format!("[{}]({})", markdown_text(text), target.replace(".html", ".md"))
        }
        Inline::Answer(answer) => format!("**{}**", answer.name()),
        Inline::Aside(text) => format!("<br><sub>{}</sub>", markdown_text(text)),
    };
    inlines.iter().map(one).collect::<Vec<_>>().join(" ").replace("</sub> *", "</sub><br>*")
}

fn html_block(block: &Block) -> String {
    match block {
        Block::Heading(text, anchor) => {
            format!("<h2 id=\"{}\">{}</h2>", markup(anchor), markup(text))
        }
        Block::Paragraph(inlines) => format!("<p>{}</p>", html_inlines(inlines)),
        Block::Warning(text) => format!("<p class=\"warning\">{}</p>", markup(text)),
        Block::List(lines) => {
            let items: String =
                lines.iter().map(|line| format!("<li>{}</li>", markup(line))).collect();
            format!("<ul>{items}</ul>")
        }
        Block::Reply(question, lines) => {
            let lines: Vec<String> = lines.iter().map(|line| html_inlines(line)).collect();
            format!("<p class=\"reply\"><b>{}</b><br>{}</p>", markup(question), lines.join("<br>"))
        }
        Block::Folded(summary, blocks) => {
            let inner: String = blocks.iter().map(html_block).collect();
            format!("<details><summary>{}</summary>{inner}</details>", markup(summary))
        }
        Block::Picture { id, description, picture } => {
            let Picture { png, svg, width, .. } = picture;
            let (kind, bytes) =
                if svg.len() < png.len() { ("svg+xml", svg.as_bytes()) } else { ("png", &png[..]) };
            format!(
                "<figure><a href=\"{id}.png\"><img alt=\"{}\" width=\"{:.0}\" src=\"data:image/{kind};base64,{}\"></a></figure>",
                markup(description),
                width * PIXELS_PER_POINT,
                base64::prelude::BASE64_STANDARD.encode(bytes)
            )
        }
        Block::Table { header, rows, prose } => {
            let head: String =
                header.iter().map(|name| format!("<th>{}</th>", markup(name))).collect();
            let cell = |(name, cell): (&String, &Content)| {
                format!("<td data-name=\"{}\">{}</td>", markup(name), html_inlines(cell))
            };
            let body: String = rows
                .iter()
                .map(|row| {
                    format!("<tr>{}</tr>\n", header.iter().zip(row).map(cell).collect::<String>())
                })
                .collect();
            format!(
                "<div class=\"{}\"><table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table></div>",
                if *prose { "prose" } else { "numbers" }
            )
        }
    }
}

fn markdown_block(block: &Block) -> String {
    match block {
        Block::Heading(text, anchor) => {
            format!("<a id=\"{}\"></a>\n\n## {}", markup(anchor), markdown_text(text))
        }
        Block::Paragraph(inlines) => markdown_inlines(inlines),
        Block::Warning(text) => format!("> {}", markdown_text(text)),
        Block::List(lines) => {
            let items: Vec<String> =
                lines.iter().map(|line| format!("- {}", markdown_text(line))).collect();
            items.join("\n")
        }
        Block::Reply(question, lines) => {
            let lines: Vec<String> = lines.iter().map(|line| markdown_inlines(line)).collect();
            format!("**{}**<br>\n{}", markdown_text(question), lines.join("<br>\n"))
        }
        Block::Folded(summary, blocks) => {
            let inner: Vec<String> = blocks.iter().map(markdown_block).collect();
            format!(
                "<details><summary>{}</summary>\n\n{}\n\n</details>",
                markup(summary),
                inner.join("\n\n")
            )
        }
        Block::Picture { id, description, .. } => {
            format!("![{}]({id}.png)", markdown_text(description))
        }
        Block::Table { header, rows, .. } => {
            let line = |cells: Vec<String>| format!("| {} |", cells.join(" | "));
            let head = [
                line(header.iter().map(|name| markdown_text(name)).collect()),
                line(vec!["---".into(); header.len()]),
            ];
            let body =
                rows.iter().map(|row| row.iter().map(|cell| markdown_inlines(cell)).collect());
            head.into_iter().chain(body.map(line)).collect::<Vec<_>>().join("\n")
        }
    }
}

impl Page<'_> {
    /// One self-contained file, without scripts.
    pub(super) fn html(&self) -> String {
        let (title, body) = (
            markup(&self.title),
            self.blocks.iter().map(html_block).collect::<Vec<_>>().join("\n"),
        );
        format!(
            "<!DOCTYPE html>\n{SIGNATURE}\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<title>{title}</title>\n<style>\n{}</style>\n</head>\n\
             <body>\n<h1>{title}</h1>\n{body}\n</body>\n</html>\n",
            include_str!("page.css")
        )
    }

    /// The same for a code host, with the pictures linked.
    pub(super) fn markdown(&self) -> String {
        format!(
            "{SIGNATURE}\n\n# {}\n\n{}\n",
            markdown_text(&self.title),
            self.blocks.iter().map(markdown_block).collect::<Vec<_>>().join("\n\n")
        )
    }
}
