//! The output window as a grid of characters over the canvas.

use std::collections::VecDeque;

use super::canvas::{Canvas, Point, Shape};
use super::font::Font;

const MAX_COLUMNS: usize = 256;
const MAX_ROWS: usize = 128;
const BLANK_ROW: [u8; MAX_COLUMNS] = [b' '; MAX_COLUMNS];

pub struct Screen {
    canvas: Canvas,
    font: Font,
    /// The column and the row.
    pub cursor: Point,
    text: VecDeque<[u8; MAX_COLUMNS]>,
    /// Characters that are not on the canvas yet, with their column, and their row as it would be
    /// had nothing scrolled. Most scroll away, or are never looked at, and so are never drawn.
    undrawn: VecDeque<(i32, u64, u8)>,
    scrolls: u64,
    /// How many of the scrolls the canvas has had.
    drawn_scrolls: u64,
}

impl Screen {
    pub fn new() -> Screen {
        let (canvas, text) = (Canvas::new(), vec![BLANK_ROW; MAX_ROWS].into());
        Screen {
            canvas,
            font: Font::DEFAULT,
            cursor: (0, 0),
            text,
            undrawn: VecDeque::new(),
            scrolls: 0,
            drawn_scrolls: 0,
        }
    }

    /// The canvas, with all the text on it.
    pub fn canvas(&mut self) -> &mut Canvas {
        let (width, height) = self.font.cell;
        let rows = self.scrolls - std::mem::replace(&mut self.drawn_scrolls, self.scrolls);
        if rows != 0 {
            self.canvas.scroll_up(rows.min(4096) as i32 * height);
        }
        for (column, row, character) in self.undrawn.drain(..) {
            if let Some(row) = row.checked_sub(self.scrolls) {
                self.font.draw(&mut self.canvas, (column * width, row as i32 * height), character);
            }
        }
        &mut self.canvas
    }

    fn grid(&self) -> Point {
        let (size, cell) = (self.canvas.size(), self.font.cell);
        (
            (size.0 / cell.0).clamp(1, MAX_COLUMNS as i32),
            (size.1 / cell.1).clamp(1, MAX_ROWS as i32),
        )
    }

    pub fn set_font(&mut self, font: Font) {
        self.canvas();
        self.font = font;
        self.move_to(self.cursor);
    }

    pub fn clear(&mut self) {
        (self.cursor, self.drawn_scrolls) = ((0, 0), self.scrolls);
        self.undrawn.clear();
        self.canvas.clear();
        self.text.iter_mut().for_each(|row| *row = BLANK_ROW);
    }

    /// A column past the last starts the next row, and a row past the last scrolls by one.
    pub fn move_to(&mut self, (column, row): Point) {
        let (columns, rows) = self.grid();
        let (column, row) = if column >= columns { (0, row + 1) } else { (column, row) };
        if row >= rows {
            self.scrolls += 1;
            self.text.pop_front();
            self.text.push_back(BLANK_ROW);
            while self.undrawn.pop_front_if(|first| first.1 < self.scrolls).is_some() {}
        }
        self.cursor = (column.max(0), row.clamp(0, rows - 1));
    }

    pub fn print(&mut self, character: u8) {
        let (column, row) = self.cursor;
        match character {
            0x08 => self.move_to((column - 1, row)),
            b'\t' => self.move_to((column + 5, row)),
            b'\n' => self.move_to((column, row + 1)),
            0x0B => self.move_to((column, row + 4)),
            0x0C => self.clear(),
            b'\r' => self.move_to((0, row)),
            ..b' ' => {}
            _ => {
                if self.undrawn.len() > MAX_COLUMNS * MAX_ROWS {
                    self.canvas();
                }
                self.undrawn.push_back((column, self.scrolls + row as u64, character));
                self.text[row as usize][column as usize] = character;
                self.move_to((column + 1, row));
            }
        }
    }

    /// Task 95. The text is no part of the grid.
    pub fn draw_text(&mut self, (left, top): Point, text: &[u8]) {
        let (font, canvas) = (self.font, self.canvas());
        let width = canvas.size().0;
        let places = (left..width).step_by(font.cell.0 as usize);
        for (x, &character) in places.zip(text.iter().filter(|&&byte| byte >= b' ')) {
            font.draw(canvas, (x, top), character);
        }
    }

    pub fn character_at(&self, (column, row): Point) -> u8 {
        self.text[(row as usize).min(MAX_ROWS - 1)][(column as usize).min(MAX_COLUMNS - 1)]
    }

    /// Task 25. `direction` is up, down, left or right.
    pub fn scroll(&mut self, (left, top): Point, (width, height): Point, direction: u16) {
        let (columns, rows) = (left..left + width, top..top + height);
        let fits = width > 0
            && height > 0
            && columns.end < MAX_COLUMNS as i32
            && rows.end < MAX_ROWS as i32;
        let directions = [(0, -1), (0, 1), (-1, 0), (1, 0)];
        let Some(&(dx, dy)) = directions.get(usize::from(direction)).filter(|_| fits) else {
            return;
        };
        let before = self.text.clone();
        for (column, row) in
            rows.clone().flat_map(|row| columns.clone().map(move |column| (column, row)))
        {
            let is_inside = columns.contains(&(column - dx)) && rows.contains(&(row - dy));
            self.text[row as usize][column as usize] =
                if is_inside { before[(row - dy) as usize][(column - dx) as usize] } else { b' ' };
        }
        let (x, y) = self.font.cell;
        let area = Shape::rectangle((left * x, top * y), (columns.end * x - 1, rows.end * y - 1));
        self.canvas().shift(area, (dx * x, dy * y));
    }
}
