//! A figure as a PDF page of its own size, with its font inside.
//!
//! Publishers such as AAAI refuse composite fonts, so each font here has codes of one byte.

use std::io::Read;

use ab_glyph::{Font, FontRef};
use flate2::read::ZlibEncoder;
use ot_records::error::{Error, Result};
use pdf_writer::types::{FontFlags, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str};
use plotters::style::RGBAColor;

use crate::files::digest;
use crate::plot::canvas::{Canvas, Form, Point, Shape};
use crate::plot::font::{advance, amend};
use crate::plot::pen::regular_polygon;

/// The codes of a font's letters are those from this one on.
const FIRST_CODE: usize = 32;
const LETTERS_PER_FONT: usize = 256 - FIRST_CODE;

pub(super) fn encode(canvas: &Canvas, font_file: &[u8]) -> Result<Vec<u8>> {
    let letters = Vec::from_iter(canvas.letters());
    let mut next = Ref::new(1);
    let [catalog, pages, page, contents] = [(); 4].map(|()| next.bump());
    let mut pdf = Pdf::new();
    // Transparency needs this version, and pdflatex warns of one above 1.5.
    pdf.set_version(1, 4);
    pdf.catalog(catalog).pages(pages);
    pdf.pages(pages).kids([page]).count(1);
    let fonts = letters
        .chunks(LETTERS_PER_FONT)
        .map(|letters| embed(&mut pdf, &mut next, letters, font_file));
    let fonts: Vec<Ref> = fonts.collect::<Result<_>>()?;

    let mut drawing = Drawing { content: Content::new(), letters: &letters, opacities: Vec::new() };
    drawing.content.transform([1.0, 0.0, 0.0, -1.0, 0.0, canvas.height as f32]);
    drawing.content.set_line_join(LineJoinStyle::RoundJoin);
    canvas.shapes.borrow().iter().for_each(|shape| drawing.draw(shape));
    pdf.stream(contents, &deflated(&drawing.content.finish())?).filter(Filter::FlateDecode);

    let mut page = pdf.page(page);
    page.parent(pages).contents(contents);
    page.media_box(Rect::new(0.0, 0.0, canvas.width as f32, canvas.height as f32));
    let mut resources = page.resources();
    let mut named = resources.fonts();
    fonts
        .iter()
        .enumerate()
        .for_each(|(k, font)| _ = named.pair(Name(format!("F{k}").as_bytes()), font));
    named.finish();
    let mut states = resources.ext_g_states();
    for (k, &opacity) in drawing.opacities.iter().enumerate() {
        states.insert(Name(format!("G{k}").as_bytes())).dict().pair(Name(b"ca"), opacity as f32);
    }
    states.finish();
    resources.finish();
    page.finish();
    Ok(pdf.finish())
}

/// The font's file with a table from the codes of these letters to their glyphs, in place of its own.
fn with_codes(font_file: &[u8], letters: &[char]) -> Result<Vec<u8>> {
    let font = FontRef::try_from_slice(font_file).map_err(|error| Error::Run(error.to_string()))?;
    let count = letters.len() as u16;
    // One subtable, for the Macintosh platform and at byte 12, which is a plain list (format 6).
    let header = [0, 1, 1, 0, 0, 12, 6, 10 + 2 * count, 0, FIRST_CODE as u16, count];
    let words = header.into_iter().chain(letters.iter().map(|&letter| font.glyph_id(letter).0));
    let mut file = font_file.to_vec();
    amend(&mut file, b"cmap", |table| *table = words.clone().flat_map(u16::to_be_bytes).collect());
    Ok(file)
}

fn embed(pdf: &mut Pdf, next: &mut Ref, letters: &[char], font_file: &[u8]) -> Result<Ref> {
    let [font, descriptor, file, meanings] = [(); 4].map(|()| next.bump());
    let font_file = with_codes(font_file, letters)?;
    // A subset's name starts with six capitals that tell it from other subsets.
    let tag: String =
        digest(&font_file).bytes().take(6).map(|byte| char::from(b'A' + byte % 26)).collect();
    let name = format!("{tag}+DejaVuSans");
    let name = Name(name.as_bytes());
    let mut keys = pdf.indirect(font).dict();
    keys.pair(Name(b"Type"), Name(b"Font"))
        .pair(Name(b"Subtype"), Name(b"TrueType"))
        .pair(Name(b"BaseFont"), name);
    keys.pair(Name(b"FirstChar"), FIRST_CODE as i32)
        .pair(Name(b"LastChar"), (FIRST_CODE + letters.len() - 1) as i32);
    keys.pair(Name(b"FontDescriptor"), descriptor).pair(Name(b"ToUnicode"), meanings);
    keys.insert(Name(b"Widths"))
        .array()
        .items(letters.iter().map(|&letter| 1000.0 * advance(letter) as f32));
    keys.finish();

    let system = SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"UCS"), supplement: 0 };
    let mut unicode = UnicodeCmap::<u8>::new(Name(b"Letters"), system);
    letters.iter().zip(FIRST_CODE..).for_each(|(&letter, code)| unicode.pair(code as u8, letter));
    pdf.cmap(meanings, &unicode.finish());

    let mut described = pdf.font_descriptor(descriptor);
    described
        .name(name)
        .flags(FontFlags::SYMBOLIC)
        .bbox(Rect::new(-1021.0, -463.0, 1794.0, 1233.0));
    described
        .italic_angle(0.0)
        .ascent(928.0)
        .descent(-236.0)
        .cap_height(729.0)
        .stem_v(80.0)
        .font_file2(file);
    described.finish();
    let packed = deflated(&font_file)?;
    pdf.stream(file, &packed)
        .filter(Filter::FlateDecode)
        .pair(Name(b"Length1"), font_file.len() as i32);
    Ok(font)
}

fn deflated(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut packed = Vec::new();
    let read = ZlibEncoder::new(bytes, flate2::Compression::default()).read_to_end(&mut packed);
    read.map(|_| packed).map_err(|error| Error::Run(error.to_string()))
}

struct Drawing<'d> {
    content: Content,
    /// In order.
    letters: &'d [char],
    /// Each is a named graphics state.
    opacities: Vec<f64>,
}

impl Drawing<'_> {
    fn draw(&mut self, Shape { form, points, color }: &Shape) {
        let RGBAColor(red, green, blue, opacity) = *color;
        let [red, green, blue] = [red, green, blue].map(|level| f32::from(level) / 255.0);
        self.content.save_state().set_fill_rgb(red, green, blue);
        if opacity < 1.0 {
            self.opacities.extend((!self.opacities.contains(&opacity)).then_some(opacity));
            let place = self.opacities.iter().position(|&listed| listed == opacity).unwrap_or(0);
            self.content.set_parameters(Name(format!("G{place}").as_bytes()));
        }
        match *form {
            Form::Polygon => _ = self.path(points).fill_nonzero(),
            Form::Disc { radius } => {
                _ = self.path(&regular_polygon(points[0], radius, 16, 0.0)).fill_nonzero()
            }
            Form::Line { width } => {
                self.content.set_stroke_rgb(red, green, blue).set_line_width(width as f32);
                self.path(points).stroke();
            }
            Form::Text { ref text, size, upward } => self.text(text, points[0], size, upward),
        }
        self.content.restore_state();
    }

    fn text(&mut self, text: &str, (x, y): Point, size: f64, upward: bool) {
        // The page is upside down, so the letters are turned back.
        let [a, b, c, d] = if upward { [0.0, -1.0, -1.0, 0.0] } else { [1.0, 0.0, 0.0, -1.0] };
        self.content.begin_text().set_text_matrix([a, b, c, d, x as f32, y as f32]);
        let places: Vec<usize> = text
            .chars()
            .map(|letter| self.letters.partition_point(|&other| other < letter))
            .collect();
        for run in places.chunk_by(|p, q| p / LETTERS_PER_FONT == q / LETTERS_PER_FONT) {
            let codes: Vec<u8> =
                run.iter().map(|place| (FIRST_CODE + place % LETTERS_PER_FONT) as u8).collect();
            let font = format!("F{}", run[0] / LETTERS_PER_FONT);
            self.content.set_font(Name(font.as_bytes()), size as f32).show(Str(&codes));
        }
        self.content.end_text();
    }

    fn path(&mut self, points: &[Point]) -> &mut Content {
        let short = |place: f64| ((100.0 * place).round() / 100.0) as f32;
        self.content.move_to(short(points[0].0), short(points[0].1));
        points[1..].iter().for_each(|&(x, y)| _ = self.content.line_to(short(x), short(y)));
        &mut self.content
    }
}
