//! Characters on the canvas. The cells have the sizes of EASy68K's fonts, but the shapes are those
//! of the X Window System's fixed fonts, stretched to fit.

use embedded_graphics::image::GetPixel;
use embedded_graphics::mono_font::iso_8859_1::{FONT_8X13, FONT_8X13_BOLD, FONT_10X20};
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::{OriginDimensions, Point as GlyphPoint};

use super::canvas::{Canvas, Point, WHITE};

/// The cell of Fixedsys at its one size, 9 points.
const FIXEDSYS: Point = (8, 15);
const BOLD: u8 = 1;
const ITALIC: u8 = 2;
const UNDERLINE: u8 = 4;
const STRIKE_OUT: u8 = 8;

#[derive(Clone, Copy)]
pub struct Font {
    pub cell: Point,
    colour: u32,
    style: u8,
    is_fixedsys: bool,
}

impl Font {
    pub const DEFAULT: Font = Font { cell: FIXEDSYS, colour: WHITE, style: 0, is_fixedsys: true };

    /// From task 21's face, size and style.
    pub fn new(colour: u32, choice: u32) -> Font {
        let [face, points, _, style] = choice.to_be_bytes();
        let (is_fixedsys, points) = (face <= 1 || points == 0, i32::from(points));
        let (em, times) = ((points * 4 + 1) / 3, ((points + 2) / 9).clamp(1, 8));
        let cell = match face {
            _ if is_fixedsys => (FIXEDSYS.0 * times, FIXEDSYS.1 * times),
            2 | 4 | 7 => ((em * 6 + 5) / 10, em),
            6 => ((em * 11 + 10) / 20, (em * 117 + 50) / 100),
            _ => ((em * 6 + 5) / 10, (em * 113 + 90) / 100),
        };
        Font { cell: (cell.0.max(1), cell.1.max(1)), colour: colour & WHITE, style, is_fixedsys }
    }

    /// The whole cell is drawn, with the brush's colour behind the character.
    pub fn draw(&self, canvas: &mut Canvas, (left, top): Point, character: u8) {
        let ((width, height), size) = (self.cell, canvas.size());
        let font = match (self.is_fixedsys, width) {
            (true, _) => &FONT_8X13_BOLD,
            (_, ..10) => &FONT_8X13,
            _ => &FONT_10X20,
        };
        let glyph = (font.character_size.width as i32, font.character_size.height as i32);
        let (index, per_row) = (
            font.glyph_mapping.index(character.into()) as i32,
            font.image.size().width as i32 / glyph.0,
        );
        let corner = GlyphPoint::new(index % per_row * glyph.0, index / per_row * glyph.1);
        // A shape that is nearly as high as its cell keeps its rows, and gets a margin.
        let margin = if self.is_fixedsys {
            2
        } else {
            Some(height - glyph.1).filter(|m| (0..4).contains(m)).unwrap_or(0)
        };
        let is_set = |x: i32, y: i32| {
            (0..glyph.0).contains(&x)
                && (0..glyph.1).contains(&y)
                && font.image.pixel(corner + GlyphPoint::new(x, y)) == Some(BinaryColor::On)
        };
        let has = |style: u8| self.style & style != 0;
        for y in (0..height).filter(|y| (0..size.1).contains(&(top + y))) {
            let row = (2 * y + 1) * (glyph.1 + margin) / (2 * height) - margin / 2;
            let slant = if has(ITALIC) { (glyph.1 / 2 - row).div_euclid(5) } else { 0 };
            let is_ruled = has(UNDERLINE) && row == font.underline.offset as i32
                || has(STRIKE_OUT) && row == glyph.1 / 2;
            for x in (0..width).filter(|x| (0..size.0).contains(&(left + x))) {
                let is_set =
                    |x: i32| x >= 0 && is_set((2 * x + 1) * glyph.0 / (2 * width) - slant, row);
                let is_ink = is_ruled || is_set(x) || has(BOLD) && is_set(x - 1);
                let colour = if is_ink { self.colour } else { canvas.brush };
                canvas.set_pixel((left + x, top + y), colour);
            }
        }
    }
}
