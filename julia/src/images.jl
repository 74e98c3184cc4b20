# Images: affine functions of the variables.

"What a misfit or a term acts on: an image, or a bare map."
abstract type Mapped end

"A variable, or a map of an image. Images add and subtract, and take a real factor and a constant."
abstract type Image <: Mapped end

struct Sum <: Image
    terms::Vector{Tuple{Float64,Image}}
end

struct Shifted <: Image
    image::Image
    constant::Any
end

const Constant = Union{Number,AbstractArray,UniformScaling}

# Sums are kept flat, so that a long one is not deep.
summands(image::Image) = [(1.0, image)]
summands(image::Sum) = image.terms

Base.:+(first::Image, second::Image)::Image = Sum([summands(first); summands(second)])
Base.:+(image::Image, constant::Constant)::Image = Shifted(image, constant)
Base.:+(constant::Constant, image::Image)::Image = image + constant
Base.:*(factor::Real, image::Image)::Image = Sum([(factor * own, term) for (own, term) in summands(image)])
Base.:*(image::Image, factor::Real)::Image = factor * image
Base.:/(image::Image, divisor::Real)::Image = inv(divisor) * image
Base.:-(image::Image)::Image = -1 * image
Base.:-(first::Image, second::Image)::Image = first + -second
Base.:-(constant::Constant, image::Image)::Image = -image + constant
# Negating the constant would wrap an unsigned one round.
Base.:-(image::Image, constant::Constant)::Image = -(constant - image)

"The variables that a form of f1, a term or an image has, with repeats."
variables_of(_)::Vector = []
variables_of(image::Sum)::Vector = [variable for (_, term) in image.terms for variable in variables_of(term)]
variables_of(image::Shifted)::Vector = variables_of(image.image)

"A problem that is being posed, its variables in the library's order, and the user data of its call."
struct Scope
    problem::Handle
    variables::Vector{Image}
    data::Opaque
end

"An image in the library, with the size and type that the user knows it by."
struct Posed
    handle::Handle
    layout::Layout
end

new_map(create::Function, arguments...)::Handle = own(create, specopt_map_free, arguments...)

"Asks the library about an image, which checks that it fits the variables. Unless `dims` are given, one column is a vector."
function measured(scope::Scope, image::Handle, dims::Union{Dims,Nothing} = nothing)::Posed
    rows, cols, has_pairs = Ref{Int64}(), Ref{Int64}(), Ref{Int32}()
    check(specopt_problem_size_of_image(scope.problem, image, rows, cols))
    check(specopt_problem_image_is_complex(scope.problem, image, has_pairs))
    found = cols[] == 1 ? (Int(rows[]),) : (Int(rows[]), Int(cols[]))
    return Posed(image, Layout(something(dims, found), has_pairs[] == 0 ? Float64 : ComplexF64))
end

function pose(scope::Scope, image::Sum)::Posed
    terms = [(factor, pose(scope, term)) for (factor, term) in image.terms]
    factor, leading = terms[1]
    total = new_map(specopt_map_sum, factor, leading.handle, 0, C_NULL)
    for (factor, term) in terms[2:end]
        total = new_map(specopt_map_sum, 1, total, factor, term.handle)
    end
    return measured(scope, total, leading.layout.dims)
end

as_array(given::Union{Number,AbstractArray})::AbstractArray = given isa Number ? [given] : given

function pose(scope::Scope, shifted::Shifted)::Posed
    image, given = pose(scope, shifted.image), shifted.constant
    dims = image.layout.dims
    constant = given isa UniformScaling ? Matrix(given, rows_and_rest(dims)) : as_array(given)
    element = element_of(constant)
    moved = new_map(specopt_map_shift, image.handle, rows_and_rest(constant)..., doubles(constant, element), element <: Complex)
    return measured(scope, moved, dims)
end
