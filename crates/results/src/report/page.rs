//! A page of simple blocks, written as HTML or as Markdown. All text is escaped here and only here.

use base64::Engine;

use crate::verdict::Verdict;

/// Marks the files that may be overwritten.
pub(super) const SIGNATURE: &str = "<!-- Written by ot-repro. -->";

#[derive(Clone)]
pub(super) enum Inline {
    Text(String),
    /// Text and a relative address.
    Link(String, String),
    Verdict(Verdict),
    /// Smaller, on a line of its own.
    Aside(String),
}

impl<S: Into<String>> From<S> for Inline {
    fn from(text: S) -> Self {
        Self::Text(text.into())
    }
}

pub(super) type Cell = Vec<Inline>;

pub(super) enum Block<'p> {
    /// Text and an anchor.
    Heading(String, String),
    Paragraph(Vec<Inline>),
    Warning(String),
    /// A summary, and lines that open below it.
    Details(String, Vec<String>),
    /// A summary, and a block that opens below it.
    Folded(String, Box<Block<'p>>),
    Picture {
        file: String,
        description: String,
        png: &'p [u8],
    },
    /// A table of prose is stacked on a narrow screen; one of numbers scrolls.
    Table {
        header: Vec<String>,
        rows: Vec<Vec<Cell>>,
        prose: bool,
    },
}

pub(super) struct Page<'p> {
    pub(super) title: String,
    pub(super) blocks: Vec<Block<'p>>,
}

fn html_text(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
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
    segment
        .bytes()
        .map(|byte| {
            if byte.is_ascii_alphanumeric() || b"-_.".contains(&byte) {
                char::from(byte).to_string()
            } else {
                format!("%{byte:02X}")
            }
        })
        .collect()
}

fn html_inlines(inlines: &[Inline]) -> String {
    let one = |inline: &Inline| match inline {
        Inline::Text(text) => html_text(text),
        Inline::Link(text, target) => {
            format!("<a href=\"{}\">{}</a>", html_text(target), html_text(text))
        }
        Inline::Verdict(verdict) => format!(
            "<span class=\"verdict {}\">{}</span>",
            verdict.name().replace(' ', "-"),
            verdict.name()
        ),
        Inline::Aside(text) => format!("<small>{}</small>", html_text(text)),
    };
    inlines.iter().map(one).collect::<Vec<_>>().join(" ")
}

fn markdown_inlines(inlines: &[Inline]) -> String {
    let one = |inline: &Inline| match inline {
        Inline::Text(text) => markdown_text(text),
        Inline::Link(text, target) => {
            format!("[{}]({})", markdown_text(text), target.replace(".html", ".md"))
        }
        Inline::Verdict(verdict) => format!("**{}**", verdict.name()),
        Inline::Aside(text) => format!("<br><sub>{}</sub>", markdown_text(text)),
    };
    inlines.iter().map(one).collect::<Vec<_>>().join(" ")
}

fn html_block(block: &Block) -> String {
    match block {
        Block::Heading(text, anchor) => {
            format!("<h2 id=\"{}\">{}</h2>", html_text(anchor), html_text(text))
        }
        Block::Paragraph(inlines) => format!("<p>{}</p>", html_inlines(inlines)),
        Block::Warning(text) => format!("<p class=\"warning\">{}</p>", html_text(text)),
        Block::Details(summary, lines) => {
            let items: String =
                lines.iter().map(|line| format!("<li>{}</li>", html_text(line))).collect();
            format!("<details><summary>{}</summary><ul>{items}</ul></details>", html_text(summary))
        }
        Block::Folded(summary, inner) => format!(
            "<details><summary>{}</summary>{}</details>",
            html_text(summary),
            html_block(inner)
        ),
        Block::Picture { file, description, png } => {
            format!(
                "<figure><a href=\"{file}\"><img alt=\"{}\" src=\"data:image/png;base64,{}\"></a></figure>",
                html_text(description),
                base64::prelude::BASE64_STANDARD.encode(png)
            )
        }
        Block::Table { header, rows, prose } => {
            let head: String =
                header.iter().map(|name| format!("<th>{}</th>", html_text(name))).collect();
            let cell = |(name, cell): (&String, &Cell)| {
                format!("<td data-name=\"{}\">{}</td>", html_text(name), html_inlines(cell))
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
            format!("<a id=\"{}\"></a>\n\n## {}", html_text(anchor), markdown_text(text))
        }
        Block::Paragraph(inlines) => markdown_inlines(inlines),
        Block::Warning(text) => format!("> {}", markdown_text(text)),
        Block::Details(summary, lines) => {
            let items: String =
                lines.iter().map(|line| format!("- {}\n", markdown_text(line))).collect();
            format!("<details><summary>{}</summary>\n\n{items}\n</details>", html_text(summary))
        }
        Block::Folded(summary, inner) => format!(
            "<details><summary>{}</summary>\n\n{}\n\n</details>",
            html_text(summary),
            markdown_block(inner)
        ),
        Block::Picture { file, description, .. } => {
            format!("![{}]({file})", markdown_text(description))
        }
        Block::Table { header, rows, .. } => {
            let line = |cells: Vec<String>| format!("| {} |", cells.join(" | "));
            let head = [
                line(header.iter().map(|name| markdown_text(name)).collect()),
                line(vec!["---".into(); header.len()]),
            ];
            head.into_iter()
                .chain(
                    rows.iter()
                        .map(|row| line(row.iter().map(|cell| markdown_inlines(cell)).collect())),
                )
                .collect::<Vec<_>>()
                .join("\n")
        }
    }
}

impl Page<'_> {
    /// One self-contained file, without scripts.
    pub(super) fn html(&self) -> String {
        let (title, body) = (
            html_text(&self.title),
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
