//! A check of the user's callbacks, which names the faulty one.

use std::rc::Rc;

use faer::Mat;

use crate::error::{Error, Result};
use crate::linalg::dense::factorise::factorise;
use crate::linalg::dense::frame::Frame;
use crate::linalg::field::Field;
use crate::linalg::geometry::{Geometry, Orientation, Structure};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::linalg::vector::combine;
use crate::loss::callback::operator::OperatorLoss;
use crate::loss::entries::entry_function::{EntryFn, EntryFunction};
use crate::loss::entries::observed::Observed;
use crate::loss::interface::Loss;
use crate::loss::misfit::data::Misfit;
use crate::loss::misfit::mapped::Outer;
use crate::loss::start::Start;
use crate::loss::variable::Variable;
use crate::options::Options;
use crate::penalty::regulariser::{Regulariser, SmoothFn};
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;
use crate::solver::check::adjoint::check_adjoint;
use crate::solver::check::gradient::Smooth;
use crate::solver::check::prox::check_prox;
use crate::solver::check::subject_to::check_term;
use crate::solver::f1::F1;
use crate::solver::problem::Problem;

/// The sizes of the random spectra that a prox is tested on, relative to the start's, and its steps there.
const PROX_SCALES: [f64; 4] = [1.0, 0.1, 10.0, 1.0];
/// A prox with a step of this share of the point's size is the projection onto the domain of h.
const PROJECTING_STEP: f64 = 1e-12;
/// The random components that an operator's points have beside the start's.
const RANDOM_COMPONENTS: usize = 3;
/// Values of a symmetric function agree to this relative accuracy, or this absolute one.
const SYMMETRY: (f64, f64) = (1e-8, 1e-13);

impl Problem<'_> {
    /// Tests the callbacks at a few random points near the start: gradients against finite differences, f2ⱽ and hⱽ
    /// for symmetry, and the prox for optimality. A fault is an [`Error::Callback`] that names the callback. One that
    /// could not be tested, as when it is infinite at every point tried, is named in an [`Error::Numerical`].
    pub fn check(&self, options: &Options) -> Result<()> {
        self.check_callbacks(options).map_err(Error::for_caller)
    }

    fn check_callbacks(&self, options: &Options) -> Result<()> {
        let f1 = self.f1()?;
        let check_of = |variable| Check::new(variable, options);
        let mut checks: Vec<Check<'_>> = self.variables.iter().map(check_of).collect::<Result<_>>()?;
        // The other tests use the prox to stay within the domain of h.
        let count = checks.len();
        for (k, check) in checks.iter_mut().enumerate() {
            check
                .spectral_terms()
                .map_err(|error| if count > 1 { within(error, "variable", k, count) } else { error })?;
        }
        let (geometries, random) = (self.geometries(), &mut Random::new(options.seed));
        for (k, term) in self.subject_to.iter().enumerate() {
            let of_spectrum = term.spectral_function().map_or(Ok(()), |function| check_of(function)?.spectral_terms());
            let checked = of_spectrum.and_then(|()| check_term(term, &geometries, random));
            checked.map_err(|error| within(error, "term", k, self.subject_to.len()))?;
        }
        match f1 {
            F1::Dense(f1) => check_joined(&mut checks, &**f1),
            F1::Entrywise(observed, Some(callback)) => {
                checks[0].entrywise(observed, EntryFunction::Callback(&**callback).in_field(observed.field())?)
            }
            F1::Operator(callbacks) => checks[0].operator(&OperatorLoss::new(callbacks, &self.geometry)),
            F1::Misfit(misfit, own) => checks[0].misfit(self, misfit, own.as_deref()),
            F1::Entrywise(_, None) | F1::Linear(_) => Ok(()),
        }
    }
}

/// A fault, with the variable or term that it lies in.
fn within(error: Error, kind: &str, position: usize, count: usize) -> Error {
    match error {
        Error::Callback(fault) => Error::Callback(format!("in {kind} {} of {count}, {fault}", position + 1)),
        other => other,
    }
}

/// Tests a callback on the variables in full.
fn check_joined(checks: &mut [Check<'_>], f1: &SmoothFn<'_>) -> Result<()> {
    let length: usize = checks.iter().map(|check| check.geometry().length()).sum();
    require_memory(200.0 * length as f64, || "checking the callbacks".into())?;
    let of_each: Vec<Vec<Buffer>> = checks.iter_mut().map(Check::centres).collect();
    let joined =
        |k: usize| Buffer::copy_of(&of_each.iter().map(|own| &*own[k.min(own.len() - 1)]).collect::<Vec<_>>().concat());
    let centres: Vec<Buffer> = (0..of_each.iter().map(Vec::len).max().unwrap_or(0)).map(joined).collect();
    let admit = |mut x: Buffer| {
        let mut rest = &mut x[..];
        for check in checks.iter() {
            let own = rest.split_off_mut(..check.geometry().length()).expect("the lengths add up");
            own.copy_from_slice(&check.admitted_matrix(Buffer::copy_of(own))?);
        }
        Ok(x)
    };
    let g = checks.iter().map(|check| &check.g).max_by_key(|g| g.may_have_domain()).expect("there is a variable");
    let field = if checks.iter().all(|check| check.geometry().is_complex()) { Field::Complex } else { Field::Real };
    let smooth = Smooth { name: "f1", f: f1, g, admit: &admit };
    check_in_field(field, smooth, &centres, typical_size(&centres[0]), &mut checks[0].random.clone())
}

/// A sum over predictions, with its derivative by each.
type EntrySumFn<'a> = dyn Fn(&[f64]) -> Result<(f64, Buffer)> + 'a;

/// The check of one variable.
struct Check<'a> {
    variable: &'a Variable<'a>,
    g: Regulariser<'a>,
    threads: Threads,
    random: Random,
}

/// The root mean square, or 1 if that says nothing.
fn typical_size(values: &[f64]) -> f64 {
    Some(vector::norm(values) / (values.len() as f64).sqrt()).filter(|size| size.is_normal()).unwrap_or(1.0)
}

/// The values, and the same raised by about their size, which lies deeper in the usual domains.
fn with_raised_copy(values: Buffer, random: &mut Random) -> Vec<Buffer> {
    let lift: Vec<f64> = (0..values.len()).map(|_| 0.5 + random.uniform()).collect();
    let raised = combine([(1.0, &values), (typical_size(&values), &lift)]);
    vec![values, raised]
}

/// Tests a smooth function. A complex gradient that fails is tried conjugated too, since conventions differ.
fn check_in_field(field: Field, smooth: Smooth<'_>, centres: &[Buffer], size: f64, random: &mut Random) -> Result<()> {
    let result = smooth.check(centres, size, random).map(drop);
    let conjugated = |x: &[f64], mut gradient: Option<&mut [f64]>| {
        let value = (smooth.f)(x, gradient.as_deref_mut())?;
        gradient.into_iter().flatten().skip(1).step_by(2).for_each(|imaginary| *imaginary = -*imaginary);
        Ok(value)
    };
    let is_refuted = field == Field::Complex && matches!(result, Err(Error::Callback(_)));
    if is_refuted && (Smooth { f: &conjugated, ..smooth }).check(centres, size, random).is_ok() {
        return Err(Error::Callback(format!(
            "the callback {} gave the conjugate of its gradient; give the derivative by the real part plus i times that \
             by the imaginary part",
            smooth.name
        )));
    }
    result
}

fn require_symmetry(name: &str, plain: f64, other: f64) -> Result<()> {
    if plain == other || (plain - other).abs() <= SYMMETRY.0 * plain.abs().min(other.abs()) + SYMMETRY.1 {
        return Ok(());
    }
    Err(Error::Callback(format!(
        "the callback {name} gave {plain} on a spectrum but {other} with its order or signs changed; it must be symmetric"
    )))
}

impl<'a> Check<'a> {
    fn new(variable: &'a Variable<'a>, options: &Options) -> Result<Self> {
        let g = variable.regulariser_under(usize::MAX)?;
        Ok(Self { variable, g, threads: Threads::new(1), random: Random::new(options.seed) })
    }

    fn geometry(&self) -> &Geometry {
        &self.variable.geometry
    }

    fn start_factors(&self) -> Spectral {
        self.variable.start.in_factors(self.geometry())
    }

    fn start_spectrum(&self) -> Result<Buffer> {
        let geometry = self.geometry();
        require_memory(100.0 * geometry.spectrum_length() as f64, || "checking the callbacks".into())?;
        let mut spectrum = match &self.variable.start {
            Start::Zero => Vec::new(),
            Start::Factors(x) if self.g.blocks.is_empty() && geometry.structure() != Structure::General => {
                factorise(&self.threads, geometry, x.clone())?.s
            }
            _ => Frame::new(&self.threads, geometry, &self.variable.dense_start(), false)?.spectrum,
        };
        spectrum.resize(geometry.spectrum_length(), 0.0);
        Ok(Buffer::copy_of(&spectrum))
    }

    /// The nearest spectrum in the domain of h, as a decomposition could give it.
    fn admitted_spectrum(&self, mut spectrum: Buffer) -> Result<Buffer> {
        if self.geometry().has_singular_values() {
            spectrum.iter_mut().for_each(|value| *value = value.abs());
        }
        Ok(Buffer::copy_of(&self.g.prox(&spectrum, PROJECTING_STEP * typical_size(&spectrum))?))
    }

    /// The spectrum in another order.
    fn reordered(&self, spectrum: &[f64]) -> Vec<f64> {
        let mut reordered = spectrum.to_vec();
        match self.geometry().structure() {
            Structure::General => {}
            _ if self.g.blocks.is_empty() => reordered.reverse(),
            _ => self.g.blocks.iter().for_each(|block| reordered[block.clone()].reverse()),
        }
        reordered
    }

    /// The spectrum in another order and, for singular values, with other signs.
    fn mirrored(&self, spectrum: &[f64]) -> Vec<f64> {
        let mut mirrored = self.reordered(spectrum);
        if self.geometry().has_singular_values() {
            mirrored.iter_mut().step_by(2).for_each(|value| *value = -*value);
        }
        mirrored
    }

    fn spectral_terms(&mut self) -> Result<()> {
        if self.g.is_built_in() {
            return Ok(());
        }
        let start = self.start_spectrum()?;
        let size = typical_size(&start);
        let mut random = self.random.clone();
        if let Some(h) = &self.variable.h {
            for scale in PROX_SCALES {
                let z = combine([(1.0, &start), (scale * size, &random.normals(start.len()))]);
                let u = check_prox(h, &z, scale, &mut random)?;
                require_symmetry("h", (h.value)(&u)?, (h.value)(&self.mirrored(&u))?)?;
                check_prox(h, &self.mirrored(&z), scale, &mut random)?;
            }
        }
        let Some(f2) = self.g.f2 else { return Ok(()) };
        let smooth = Smooth { name: "f2", f: f2, g: &self.g, admit: &|spectrum| self.admitted_spectrum(spectrum) };
        for x in smooth.check(&with_raised_copy(start, &mut random), size, &mut random)? {
            let value = f2(&x, None)?;
            require_symmetry("f2", value, self.g.if_defined(f2(&self.reordered(&x), None))?.unwrap_or(f64::INFINITY))?;
            // A function may be infinite at negative singular values: a solve then keeps away from them.
            let mirrored = self.mirrored(&x);
            let mut gradients = [Buffer::zeros(x.len()), Buffer::zeros(x.len())];
            if let Some(other) = self.g.if_defined(f2(&mirrored, Some(&mut gradients[0])))? {
                require_symmetry("f2", value, other)?;
                f2(&x, Some(&mut gradients[1]))?;
                let expected = self.mirrored(&gradients[1]);
                if vector::distance(&gradients[0], &expected) > SYMMETRY.0 * vector::norm(&expected) + SYMMETRY.1
                    && !has_ties(&x)
                {
                    return Err(Error::Callback(
                        "the callback f2 gave a gradient that does not follow a change of order or signs".into(),
                    ));
                }
            }
        }
        Ok(())
    }

    /// Points in full to test f1 round, of which the first is the start.
    fn centres(&mut self) -> Vec<Buffer> {
        let geometry = &self.variable.geometry;
        let start = self.variable.dense_start();
        let size = typical_size(&start);
        let mut centres = with_raised_copy(start, &mut self.random);
        let (rows, cols) = geometry.shape();
        if rows == cols {
            // Deeper in the cone of positive definite matrices.
            let mut shifted = centres[0].clone();
            let diagonal_stride = geometry.stored_rows() + geometry.field().doubles();
            shifted.iter_mut().step_by(diagonal_stride).for_each(|entry| *entry += size * (rows as f64).sqrt());
            centres.push(shifted);
        }
        centres
    }

    /// The nearest matrix of the problem's structure in the domain of h.
    fn admitted_matrix(&self, mut x: Buffer) -> Result<Buffer> {
        let geometry = self.geometry();
        geometry.symmetrise(&mut x);
        if self.g.h.is_none() && !self.g.terms.has_constraint() {
            return Ok(x);
        }
        let frame = Frame::new(&self.threads, geometry, &x, false)?;
        let basis = frame.basis(&self.threads, geometry, &x, |_| true).expect("an SVD gives every vector");
        Ok(basis.assemble(&self.threads, geometry, &self.admitted_spectrum(Buffer::copy_of(&frame.spectrum))?))
    }

    fn entrywise(&mut self, observed: &Observed, function: EntryFunction<'_>) -> Result<()> {
        let entries = observed.entries();
        let start = self.start_factors();
        let predictions = observed.predictions(&self.threads, &start);
        self.entry_sum(predictions, &|predictions| function.evaluate(&Threads::new(1), entries, predictions))
    }

    /// Tests a sum of the user's entry loss near these predictions.
    fn entry_sum(&mut self, predictions: Buffer, sum: &EntrySumFn<'_>) -> Result<()> {
        if predictions.is_empty() {
            return Ok(());
        }
        let f = |predictions: &[f64], gradient: Option<&mut [f64]>| {
            let (value, derivatives) = sum(predictions)?;
            gradient.into_iter().for_each(|gradient| gradient.copy_from_slice(&derivatives));
            Ok(value)
        };
        let size = typical_size(&predictions);
        let centres = with_raised_copy(predictions, &mut self.random);
        let smooth = Smooth { name: "entry loss", f: &f, g: &self.g, admit: &Ok };
        check_in_field(self.variable.geometry.field(), smooth, &centres, size, &mut self.random)
    }

    fn misfit(&mut self, problem: &Problem<'_>, misfit: &Misfit<'_>, own_loss: Option<&EntryFn<'_>>) -> Result<()> {
        let map = misfit.block_row(&problem.geometries())?;
        for block in map.blocks.iter().filter(|_| misfit.map.is_own()) {
            check_adjoint(&*block.action, block.geometry, &mut self.random)?;
        }
        let Some(own_loss) = own_loss else { return Ok(()) };
        let sum = misfit.sum(&self.threads, EntryFunction::Callback(own_loss))?;
        let at_start = map.apply(&self.threads, &Start::all_stored(&problem.starts(), &problem.zeros()))?;
        self.entry_sum(at_start, &|image| sum.evaluate(&Threads::new(1), image))
    }

    /// Tests f1 as a function of the weights of a few matrices of rank one, whose slopes each product must give.
    fn operator(&mut self, loss: &OperatorLoss<'_>) -> Result<()> {
        let geometry = &self.variable.geometry;
        let (u_rows, v_rows) = geometry.factor_rows();
        require_memory(1000.0 * (u_rows + v_rows) as f64, || "checking the callbacks".into())?;
        // The first component has entries of 1, and so raises every entry of X.
        let mut components = |rows: usize| {
            let entry = |_, j: usize| if j == 0 { 1.0 } else { self.random.normal() };
            Panel::copy_of(Mat::from_fn(rows, 1 + RANDOM_COMPONENTS, entry).as_ref())
        };
        let u = components(u_rows);
        let v = if geometry.has_eigenvalues() { u.clone() } else { components(v_rows) };
        let start = factorise(&self.threads, geometry, self.start_factors())?;
        let size = if start.s.is_empty() { 1.0 } else { vector::norm(&start.s) / (geometry.length() as f64).sqrt() };
        let centres = [0.0, size].map(|lift| Buffer::copy_of(&[&[lift][..], &[0.0; RANDOM_COMPONENTS]].concat()));

        for (name, orientation) in
            [("f1, or its product,", Orientation::Plain), ("f1, or its transposed product,", Orientation::Transposed)]
        {
            let f = |weights: &[f64], slopes: Option<&mut [f64]>| {
                let added = Spectral { u: u.clone(), s: weights.to_vec(), v: v.clone() };
                let at = loss.evaluate(&self.threads, &Rc::new(Spectral::sum(&[(1.0, &start), (1.0, &added)])))?;
                if let Some(slopes) = slopes {
                    let (left, right) = added.factors(orientation);
                    let core = left.inner(&self.threads, &at.gradient.times(&self.threads, orientation, right)?);
                    slopes.iter_mut().enumerate().for_each(|(k, slope)| *slope = core[(k, k)]);
                }
                Ok(at.value)
            };
            Smooth { name, f: &f, g: &self.g, admit: &Ok }.check(&centres, size, &mut self.random)?;
        }
        Ok(())
    }
}

/// Whether two magnitudes are equal, where a function with kinks may give any of several supergradients.
fn has_ties(spectrum: &[f64]) -> bool {
    let mut magnitudes: Vec<f64> = spectrum.iter().map(|value| value.abs()).collect();
    magnitudes.sort_by(f64::total_cmp);
    magnitudes.windows(2).any(|pair| pair[0] == pair[1])
}
