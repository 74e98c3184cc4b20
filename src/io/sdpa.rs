//! Semidefinite programs in SDPA's sparse format, as SDPLIB has them.

use std::collections::HashMap;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::Path;

use crate::error::{Error, Result};
use crate::io::number::parse;
use crate::io::packed::{Text, in_file};
use crate::io::text::{Lines, at_line, shown};
use crate::linalg::geometry::Structure;
use crate::loss::maps::given::DenseMatrix;
use crate::loss::maps::image::Image;
use crate::loss::maps::map::LinearMap;
use crate::loss::variable::Variable;
use crate::options::Options;
use crate::options::values::Decimal;
use crate::solver::problem::Problem;

/// The program of a file: minimise −⟨F₀, X⟩ with ⟨Fᵢ, X⟩ = cᵢ and X ⪰ 0. Each block of X is a variable, and a diagonal
/// block is a vector.
///
/// Its objective is the negative of the optimum that SDPLIB lists, and its multipliers are SDPA's x.
pub fn read_sdpa(path: &Path) -> Result<Problem<'static>> {
    read_sdpa_with(path, &Options::default())
}

/// [`read_sdpa`], with the option `encoding`.
pub fn read_sdpa_with(path: &Path, options: &Options) -> Result<Problem<'static>> {
    let name = path.display().to_string();
    let text = Text::read(path, &name, options)?;
    parse_sdpa(&String::from_utf8_lossy(&text.bytes)).map_err(|error| in_file(error, &name))
}

/// A line that is neither blank nor a comment.
struct Line<'t> {
    number: usize,
    fields: Vec<&'t str>,
}

impl Line<'_> {
    fn fault(&self, what: impl Display) -> Error {
        at_line(self.number, what)
    }

    fn whole(&self, field: usize, name: &str, allowed: RangeInclusive<i64>) -> Result<i64> {
        // A heading's number may run into its comment, as in 3=mDIM.
        let text = self.fields[field].split('=').next().unwrap_or_default();
        let (least, most) = (allowed.start(), allowed.end());
        let fault = || {
            self.fault(format_args!("{name} is {}; give a whole number from {least} to {most}", shown(text.as_bytes())))
        };
        text.parse().ok().filter(|number| allowed.contains(number)).ok_or_else(fault)
    }

    fn real(&self, field: usize) -> Result<f64> {
        let text = self.fields[field];
        // In a table `1D0` could be a code, but here it is Fortran's exponent.
        let number =
            parse(text.replace(['d', 'D'], "e").as_bytes(), Decimal::Point).filter(|number| number.is_finite());
        number.ok_or_else(|| self.fault(format_args!("{} is not a finite number", shown(text.as_bytes()))))
    }
}

fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let split = Lines::new(text.as_bytes()).map(|(number, line)| {
        let line = str::from_utf8(line).unwrap_or_default();
        let fields = line.split(|c: char| c.is_whitespace() || ",(){}".contains(c)).filter(|field| !field.is_empty());
        Line { number, fields: fields.take_while(|field| !field.starts_with(['"', '*'])).collect() }
    });
    split.filter(|line| !line.fields.is_empty())
}

/// [`read_sdpa`], from the file's text.
pub fn parse_sdpa(text: &str) -> Result<Problem<'static>> {
    const MOST: i64 = i32::MAX as i64;
    let mut lines = lines(text);
    let mut next = |wanted: &str| lines.next().ok_or_else(|| Error::Format(format!("the file ends before {wanted}")));
    let count = next("the number of constraints")?.whole(0, "the number of constraints", 1..=MOST)? as usize;
    let wanted = next("the number of blocks")?.whole(0, "the number of blocks", 1..=MOST)? as usize;
    let mut blocks: Vec<Block> = Vec::new();
    while blocks.len() < wanted {
        let line = next("the size of the last block")?;
        // A comment may follow the last size.
        for field in 0..line.fields.len().min(wanted - blocks.len()) {
            let size = line.whole(field, "the size of a block", -MOST..=MOST)?;
            if size == 0 {
                return Err(line.fault("a block has the size 0"));
            }
            blocks.push(Block { side: size.unsigned_abs() as usize, is_diagonal: size < 0, ..Block::default() });
        }
    }

    let mut targets = Vec::new();
    while targets.len() < count {
        let line = next("the last of the right-hand sides")?;
        if targets.len() + line.fields.len() > count {
            return Err(line.fault(format_args!("there are more right-hand sides than the {count} constraints")));
        }
        for field in 0..line.fields.len() {
            targets.push(line.real(field)?);
        }
    }

    let mut first_lines = HashMap::new();
    for line in lines {
        if line.fields.len() != 5 {
            return Err(
                line.fault("an entry is five numbers: the matrix, the block, the row, the column and the value")
            );
        }
        let matrix = line.whole(0, "the matrix", 0..=count as i64)? as usize;
        let number = line.whole(1, "the block", 1..=wanted as i64)? as usize - 1;
        let block = &mut blocks[number];
        let row = line.whole(2, "the row", 1..=block.side as i64)? as usize - 1;
        let col = line.whole(3, "the column", 1..=block.side as i64)? as usize - 1;
        let value = line.real(4)?;
        if block.is_diagonal && row != col {
            return Err(
                line.fault(format_args!("block {} is diagonal, but this entry is off its diagonal", number + 1))
            );
        }
        if let Some(first) = first_lines.insert((matrix, number, row.min(col), row.max(col)), line.number) {
            return Err(
                line.fault(format_args!("line {first} has this entry or its mirror image; give one triangle, once"))
            );
        }
        block.add(matrix, (row, col), value);
    }
    program(&blocks, &targets)
}

fn program(blocks: &[Block], targets: &[f64]) -> Result<Problem<'static>> {
    let mut problem = Problem::from(blocks[0].variable()?);
    for block in &blocks[1..] {
        problem.add_variable(block.variable()?);
    }
    let mut images = Vec::new();
    for (number, Block { objective, constraints, .. }) in blocks.iter().enumerate() {
        problem.set_linear_sparse_of(number, &objective.places, &objective.values)?;
        let shape = (targets.len(), problem.variables()[number].geometry().length());
        images.push(
            LinearMap::sparse_matrix(shape, &constraints.places, &constraints.values)?.of(Image::variable(number)),
        );
    }
    let targets = DenseMatrix { shape: (targets.len(), 1), values: targets };
    problem.add_bounds(Image::sum(images)?, targets, targets)?;
    Ok(problem)
}

/// One block of X, with its parts of −F₀ and of the other Fᵢ.
#[derive(Default)]
struct Block {
    side: usize,
    is_diagonal: bool,
    objective: Entries,
    constraints: Entries,
}

impl Block {
    /// Adds an entry of one Fᵢ, and its mirror image.
    fn add(&mut self, matrix: usize, (row, col): (usize, usize), value: f64) {
        for (row, col) in [(row, col), (col, row)].into_iter().take(if row == col { 1 } else { 2 }) {
            let col = if self.is_diagonal { 0 } else { col };
            match matrix {
                0 => self.objective.push((row, col), -value),
                _ => self.constraints.push((matrix - 1, row + self.side * col), value),
            }
        }
    }

    fn variable(&self) -> Result<Variable<'static>> {
        if self.is_diagonal {
            let mut vector = Variable::new(Structure::General, self.side, 1)?;
            return vector.set_box(0.0, f64::INFINITY).map(|()| vector);
        }
        let mut matrix = Variable::new(Structure::Symmetric, self.side, self.side)?;
        matrix.set_semidefinite(true).map(|()| matrix)
    }
}

#[derive(Default)]
struct Entries {
    places: Vec<(usize, usize)>,
    values: Vec<f64>,
}

impl Entries {
    fn push(&mut self, place: (usize, usize), value: f64) {
        self.places.push(place);
        self.values.push(value);
    }
}
