//! The pixels of the output window, and the graphics tasks' pen and brush.
//!
//! Rows are shared until they are drawn on. So clearing, scrolling and showing the hidden buffer,
//! which a game does in every frame, copy no pixels.

use std::ops::RangeInclusive;
use std::rc::Rc;

const SMALLEST: (i32, i32) = (640, 480);
const LARGEST: i32 = 4096;
pub const WHITE: u32 = 0xFF_FFFF;
/// The drawing mode that just uses the colour.
const COPY: u8 = 4;

pub type Point = (i32, i32);

/// What the output window shows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    width: usize,
    rows: Vec<Rc<[u32]>>,
}

impl Picture {
    /// In pixels.
    pub fn width(&self) -> usize {
        self.width
    }

    /// In pixels.
    pub fn height(&self) -> usize {
        self.rows.len()
    }

    /// Red, green and blue for each pixel, by rows from the top left.
    pub fn pixels(&self) -> impl Iterator<Item = [u8; 3]> {
        let rgb = |colour: &u32| [*colour as u8, (colour >> 8) as u8, (colour >> 16) as u8];
        self.rows.iter().flat_map(|row| row.iter()).map(rgb)
    }
}

/// Colours are $BBGGRR.
pub struct Canvas {
    rows: Vec<Rc<[u32]>>,
    black: Rc<[u32]>,
    /// What is shown, while drawing goes to the hidden buffer.
    shown: Option<Vec<Rc<[u32]>>>,
    pub pen: u32,
    pub brush: u32,
    pub pen_width: i32,
    pub position: Point,
    mode: u8,
}

impl Canvas {
    pub fn new() -> Canvas {
        let (rows, black) = Default::default();
        let mut canvas = Canvas {
            rows,
            black,
            shown: None,
            pen: WHITE,
            brush: 0,
            pen_width: 1,
            position: (0, 0),
            mode: COPY,
        };
        canvas.resize(SMALLEST);
        canvas
    }

    pub fn size(&self) -> Point {
        (self.black.len() as i32, self.rows.len() as i32)
    }

    pub fn resize(&mut self, (width, height): Point) {
        self.black = vec![0; width.clamp(SMALLEST.0, LARGEST) as usize].into();
        self.rows = vec![self.black.clone(); height.clamp(SMALLEST.1, LARGEST) as usize];
        self.repaint();
    }

    pub fn picture(&self) -> Picture {
        Picture { width: self.black.len(), rows: self.shown.as_ref().unwrap_or(&self.rows).clone() }
    }

    pub fn clear(&mut self) {
        self.rows.fill(self.black.clone());
    }

    pub fn scroll_up(&mut self, pixels: i32) {
        let height = self.rows.len();
        self.rows.drain(..height.min(pixels as usize));
        self.rows.resize(height, self.black.clone());
    }

    pub fn repaint(&mut self) {
        self.shown.iter_mut().for_each(|shown| shown.clone_from(&self.rows));
    }

    pub fn set_mode(&mut self, mode: u8) {
        match mode {
            0..16 => self.mode = mode,
            16 => self.shown = None,
            17 => _ = self.shown.get_or_insert_with(|| self.rows.clone()),
            _ => {}
        }
    }

    pub fn pixel(&self, (x, y): Point) -> Option<u32> {
        self.rows.get(usize::try_from(y).ok()?)?.get(usize::try_from(x).ok()?).copied()
    }

    /// The part of a row that is on the canvas.
    fn span(&mut self, y: i32, xs: RangeInclusive<i32>) -> &mut [u32] {
        let (first, last) = ((*xs.start()).max(0), (*xs.end()).min(self.size().0 - 1));
        match usize::try_from(y).ok().and_then(|y| self.rows.get_mut(y)) {
            Some(row) if first <= last => &mut Rc::make_mut(row)[first as usize..=last as usize],
            _ => &mut [],
        }
    }

    /// Whatever the drawing mode.
    pub fn set_pixel(&mut self, (x, y): Point, colour: u32) {
        self.span(y, x..=x).fill(colour);
    }

    fn paint(&mut self, y: i32, xs: RangeInclusive<i32>, colour: u32) {
        match (self.mode, self.span(y, xs)) {
            (COPY, pixels) => pixels.fill(colour),
            (mode, pixels) => {
                pixels.iter_mut().for_each(|old| *old = combine(mode, colour, *old) & WHITE)
            }
        }
    }

    fn visible_rows(&self, top: i32, bottom: i32) -> RangeInclusive<i32> {
        top.max(0)..=bottom.min(self.size().1 - 1)
    }

    /// Both ends are drawn.
    pub fn line_to(&mut self, to: Point) {
        let from = std::mem::replace(&mut self.position, to);
        let (dx, dy) = (i64::from(to.0 - from.0), i64::from(to.1 - from.1));
        let steps = dx.abs().max(dy.abs());
        let along = |delta: i64, step: i64| {
            (delta.signum() * ((2 * delta.abs() * step + steps) / (2 * steps.max(1)))) as i32
        };
        // A wide pen is round. Each row gets one span, so that no mode meets a pixel twice.
        let nib = Shape::ellipse((0, 0), (self.pen_width.max(1) - 1, self.pen_width.max(1) - 1));
        let (reach, rows) = (self.pen_width / 2, from.1.min(to.1)..=from.1.max(to.1));
        let nib: Vec<_> =
            (0..self.pen_width.max(1)).filter_map(|y| Some((y - reach, nib.span(y)?))).collect();
        let rows = self.visible_rows(rows.start() - reach, rows.end() + reach);
        let mut spans = vec![(i32::MAX, i32::MIN); rows.clone().count()];
        for (x, y) in (0..=steps).map(|step| (from.0 + along(dx, step), from.1 + along(dy, step))) {
            for (y, (left, right)) in
                nib.iter().map(|&(dy, span)| (y + dy, span)).filter(|(y, _)| rows.contains(y))
            {
                let span = &mut spans[(y - rows.start()) as usize];
                *span = (span.0.min(x + left - reach), span.1.max(x + right - reach));
            }
        }
        rows.zip(spans).for_each(|(y, (left, right))| self.paint(y, left..=right, self.pen));
        // EASy68K plots the last point by itself, in the pen's colour whatever the mode.
        self.set_pixel(to, self.pen);
    }

    /// The outline is centred on the shape's edge.
    pub fn draw(&mut self, shape: Shape, is_filled: bool) {
        let width = self.pen_width.max(1);
        let outer = shape.grown(width / 2, (width - 1) / 2);
        let inner = outer.grown(-width, -width);
        for y in self.visible_rows(outer.top, outer.bottom) {
            let Some((left, right)) = outer.span(y) else { continue };
            // The inside stays clear of the outside in the rows above and below too, or the
            // outline of an ellipse would have gaps.
            let limits =
                [outer.span(y - 1), outer.span(y + 1), Some((left + 1, right - 1)), inner.span(y)];
            let inside = limits.into_iter().try_fold((left, right), |(l, r), limit| {
                limit.map(|limit| (l.max(limit.0), r.min(limit.1))).filter(|(l, r)| l <= r)
            });
            let Some((first, last)) = inside else {
                self.paint(y, left..=right, self.pen);
                continue;
            };
            self.paint(y, left..=first - 1, self.pen);
            self.paint(y, last + 1..=right, self.pen);
            if is_filled {
                self.paint(y, first..=last, self.brush);
            }
        }
    }

    /// Fills all that has the colour of `start` and touches it, by sides and not by corners.
    pub fn flood(&mut self, start: Point) {
        let Some(old) = self.pixel(start).filter(|&old| old != self.brush) else { return };
        let (mut seeds, brush) = (vec![start], self.brush);
        while let Some((x, y)) = seeds.pop() {
            let is_old = |canvas: &Canvas, x, y| canvas.pixel((x, y)) == Some(old);
            let Some(left) = (0..=x).rev().take_while(|&x| is_old(self, x, y)).last() else {
                continue;
            };
            let right = (x..).take_while(|&x| is_old(self, x, y)).last().unwrap_or(x);
            self.span(y, left..=right).fill(brush);
            for y in [y - 1, y + 1] {
                let starts_run =
                    |&x: &i32| is_old(self, x, y) && (x == left || !is_old(self, x - 1, y));
                seeds.extend((left..=right).filter(starts_run).map(|x| (x, y)));
            }
        }
    }

    /// Moves the contents of a rectangle by `(dx, dy)` within it, and leaves black behind.
    pub fn shift(&mut self, area: Shape, (dx, dy): Point) {
        let (before, (width, _)) = (self.rows.clone(), self.size());
        let xs = area.left.max(0)..=area.right.min(width - 1);
        let ys = self.visible_rows(area.top, area.bottom);
        for y in ys.clone() {
            for (x, pixel) in xs.clone().zip(self.span(y, xs.clone())) {
                let is_inside = xs.contains(&(x - dx)) && ys.contains(&(y - dy));
                *pixel = if is_inside { before[(y - dy) as usize][(x - dx) as usize] } else { 0 };
            }
        }
    }
}

/// The sixteen functions of two bits, in the order of task 92.
fn combine(mode: u8, pen: u32, old: u32) -> u32 {
    match mode {
        0 => 0,
        1 => WHITE,
        2 => old,
        3 => !old,
        5 => !pen,
        6 => pen | !old,
        7 => pen & !old,
        8 => !pen | old,
        9 => !pen & old,
        10 => pen | old,
        11 => !(pen | old),
        12 => pen & old,
        13 => !(pen & old),
        14 => pen ^ old,
        15 => !(pen ^ old),
        _ => pen,
    }
}

/// A rectangle with all four of its edges, or the ellipse that fits in it.
#[derive(Clone, Copy)]
pub struct Shape {
    left: i32,
    top: i32,
    right: i32,
    bottom: i32,
    is_round: bool,
}

impl Shape {
    pub fn rectangle(a: Point, b: Point) -> Shape {
        Shape {
            left: a.0.min(b.0),
            top: a.1.min(b.1),
            right: a.0.max(b.0),
            bottom: a.1.max(b.1),
            is_round: false,
        }
    }

    pub fn ellipse(a: Point, b: Point) -> Shape {
        Shape { is_round: true, ..Shape::rectangle(a, b) }
    }

    fn grown(self, before: i32, after: i32) -> Shape {
        let (left, top) = (self.left - before, self.top - before);
        Shape { left, top, right: self.right + after, bottom: self.bottom + after, ..self }
    }

    /// The first and last pixels of row `y`.
    fn span(&self, y: i32) -> Option<(i32, i32)> {
        let Shape { left, top, right, bottom, is_round } = *self;
        if !(top..=bottom).contains(&y) || left > right {
            return None;
        }
        // From -1 at the top edge to 1 at the bottom, for the middle of the row.
        let height = f64::from(2 * y - top - bottom) / f64::from(bottom - top + 1);
        let inset = f64::from(right - left + 1) / 2.0 * (1.0 - (1.0 - height * height).sqrt());
        let inset = if is_round { (inset.round() as i32).min((right - left) / 2) } else { 0 };
        Some((left + inset, right - inset))
    }
}
