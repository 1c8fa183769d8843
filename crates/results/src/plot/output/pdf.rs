//! A figure as a PDF page of its own size, with its font inside.

use std::io::Read;

use ab_glyph::{Font, FontRef};
use flate2::read::ZlibEncoder;
use ot_records::error::{Error, Result};
use pdf_writer::types::{CidFontType, FontFlags, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str};

use crate::files::digest;
use crate::plot::canvas::{Canvas, Point, Shape, regular_polygon};
use crate::plot::color::Rgb;
use crate::plot::font::advance;

const FONT_NAME: Name = Name(b"F");
/// A letter's code is the number of its glyph.
const CODES: SystemInfo =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

pub(super) fn encode(canvas: &Canvas, font_file: &[u8]) -> Result<Vec<u8>> {
    let font = FontRef::try_from_slice(font_file).map_err(|error| Error::Run(error.to_string()))?;
    let mut next = Ref::new(1);
    let [catalog, pages, page, contents, font_id] = [(); 5].map(|()| next.bump());
    let mut pdf = Pdf::new();
    pdf.catalog(catalog).pages(pages);
    pdf.pages(pages).kids([page]).count(1);

    let mut drawing = Drawing { content: Content::new(), font: &font, opacities: Vec::new() };
    drawing.content.transform([1.0, 0.0, 0.0, -1.0, 0.0, canvas.height as f32]);
    drawing.content.set_line_join(LineJoinStyle::RoundJoin);
    canvas.shapes.iter().for_each(|(shape, color)| drawing.draw(shape, *color));
    pdf.stream(contents, &deflated(&drawing.content.finish())?).filter(Filter::FlateDecode);

    let mut page = pdf.page(page);
    page.parent(pages).contents(contents);
    page.media_box(Rect::new(0.0, 0.0, canvas.width as f32, canvas.height as f32));
    let mut resources = page.resources();
    resources.fonts().pair(FONT_NAME, font_id);
    let mut states = resources.ext_g_states();
    for (k, &opacity) in drawing.opacities.iter().enumerate() {
        states.insert(Name(format!("G{k}").as_bytes())).dict().pair(Name(b"ca"), opacity as f32);
    }
    states.finish();
    resources.finish();
    page.finish();

    embed(&mut pdf, font_id, next, canvas, &font)?;
    Ok(pdf.finish())
}

fn embed(pdf: &mut Pdf, id: Ref, mut next: Ref, canvas: &Canvas, font: &FontRef) -> Result<()> {
    let [glyphs, descriptor, file, letters] = [(); 4].map(|()| next.bump());
    // A subset's name starts with six capitals that tell it from other subsets.
    let tag: String =
        digest(font.font_data()).bytes().take(6).map(|byte| char::from(b'A' + byte % 26)).collect();
    let name = format!("{tag}+DejaVuSans");
    let name = Name(name.as_bytes());
    pdf.type0_font(id)
        .base_font(name)
        .encoding_predefined(Name(b"Identity-H"))
        .descendant_font(glyphs)
        .to_unicode(letters);

    let mut unicode = UnicodeCmap::new(Name(b"Letters"), CODES);
    let mut glyphs = pdf.cid_font(glyphs);
    glyphs
        .subtype(CidFontType::Type2)
        .base_font(name)
        .system_info(CODES)
        .font_descriptor(descriptor);
    glyphs.cid_to_gid_map_predefined(Name(b"Identity"));
    let mut widths = glyphs.widths();
    for letter in canvas.letters() {
        widths.consecutive(font.glyph_id(letter).0, [1000.0 * advance(letter) as f32]);
        unicode.pair(font.glyph_id(letter).0, letter);
    }
    widths.finish();
    glyphs.finish();
    pdf.cmap(letters, &unicode.finish());

    pdf.font_descriptor(descriptor)
        .name(name)
        .flags(FontFlags::SYMBOLIC)
        .bbox(Rect::new(-1021.0, -463.0, 1794.0, 1233.0))
        .italic_angle(0.0)
        .ascent(928.0)
        .descent(-236.0)
        .cap_height(729.0)
        .stem_v(80.0)
        .font_file2(file);
    let packed = deflated(font.font_data())?;
    pdf.stream(file, &packed)
        .filter(Filter::FlateDecode)
        .pair(Name(b"Length1"), font.font_data().len() as i32);
    Ok(())
}

fn deflated(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut packed = Vec::new();
    let read = ZlibEncoder::new(bytes, flate2::Compression::default()).read_to_end(&mut packed);
    read.map(|_| packed).map_err(|error| Error::Run(error.to_string()))
}

struct Drawing<'f> {
    content: Content,
    font: &'f FontRef<'f>,
    /// Each is a named graphics state.
    opacities: Vec<f64>,
}

impl Drawing<'_> {
    fn draw(&mut self, shape: &Shape, Rgb(red, green, blue): Rgb) {
        let [red, green, blue] = [red, green, blue].map(|level| f32::from(level) / 255.0);
        self.content.save_state().set_fill_rgb(red, green, blue);
        match *shape {
            Shape::Polygon { ref corners, opacity } => {
                if opacity < 1.0 {
                    self.set_opacity(opacity);
                }
                self.path(corners).fill_nonzero();
            }
            Shape::Disc { centre, radius } => {
                self.path(&regular_polygon(centre, radius, 16, 0.0)).fill_nonzero();
            }
            Shape::Line { ref points, width, dashes } => {
                self.content.set_stroke_rgb(red, green, blue).set_line_width(width as f32);
                self.content.set_dash_pattern(dashes.iter().map(|&length| length as f32), 0.0);
                self.path(points).stroke();
            }
            Shape::Text { ref text, start: (x, y), size, upward } => {
                let codes: Vec<u8> = text
                    .chars()
                    .flat_map(|letter| self.font.glyph_id(letter).0.to_be_bytes())
                    .collect();
                // The page is upside down, so the letters are turned back.
                let [a, b, c, d] =
                    if upward { [0.0, -1.0, -1.0, 0.0] } else { [1.0, 0.0, 0.0, -1.0] };
                self.content.begin_text().set_font(FONT_NAME, size as f32);
                self.content
                    .set_text_matrix([a, b, c, d, x as f32, y as f32])
                    .show(Str(&codes))
                    .end_text();
            }
        }
        self.content.restore_state();
    }

    fn set_opacity(&mut self, opacity: f64) {
        let known = self.opacities.iter().position(|&listed| listed == opacity);
        let place = known.unwrap_or(self.opacities.len());
        if known.is_none() {
            self.opacities.push(opacity);
        }
        self.content.set_parameters(Name(format!("G{place}").as_bytes()));
    }

    fn path(&mut self, points: &[Point]) -> &mut Content {
        let short = |place: f64| ((100.0 * place).round() / 100.0) as f32;
        self.content.move_to(short(points[0].0), short(points[0].1));
        points[1..].iter().for_each(|&(x, y)| _ = self.content.line_to(short(x), short(y)));
        &mut self.content
    }
}
