# Constraints and further nonsmooth terms, each a function of an image.

abstract type OnImage end

"""
    Bounds(image, lower, upper)

The constraint `lower .<= image .<= upper`, for numbers or arrays. Equal bounds are an equation, and may be complex.
"""
struct Bounds <: OnImage
    map::Mapped
    lower::Union{Number,AbstractArray}
    upper::Union{Number,AbstractArray}
end

"The term `sum(weight .* abs.(image))`, for a number or an array."
struct L1 <: OnImage
    map::Mapped
    weight::Union{Real,AbstractArray}
end

"""
    Term(image, prox; value)

Your own convex `g(image)`. `prox(z, t)` returns the minimiser of `t * g(u) + norm(u - z)^2 / 2`, and `value(z)` returns g.
Without `value`, g is the indicator of a set, and `prox` projects onto it.
"""
struct Term <: OnImage
    map::Mapped
    prox::Any
    value::Any
end

Term(map, prox; value = nothing) = Term(map, prox, value)

"""
    GroupNorm(image, weight; dims = 1)

The sum of `weight` times the norm of each column of the image, or of each row if `dims` is 2. `weight` is a number, or has
one for each.
"""
struct GroupNorm <: OnImage
    map::Mapped
    weight::Union{Real,AbstractArray}
    by_rows::Bool

    function GroupNorm(map, weight; dims::Integer = 1)
        dims in (1, 2) || throw(ArgumentError("dims is $dims; it must be 1 or 2"))
        return new(map, weight, dims == 2)
    end
end

"""
    Ball(image, radius)

The constraint `norm(image) <= radius`.
"""
struct Ball <: OnImage
    map::Mapped
    radius::Real
end

"""
    Semidefinite(image)

The constraint that a square image's symmetric or Hermitian part is positive semidefinite.
"""
struct Semidefinite <: OnImage
    map::Mapped
end

"""
    Spectral(image; structure, penalty, weight, ...)

f2 + h on the image's spectrum, with the keywords of a [`Variable`](@ref). With the structure `:symmetric` or `:hermitian`,
that is the eigenvalues of the image's symmetric or Hermitian part.
"""
struct Spectral <: OnImage
    map::Mapped
    terms::OnSpectrum
end

Spectral(map; keywords...) = Spectral(map, on_spectrum(; keywords...))

variables_of(term::OnImage)::Vector = variables_of(term.map)

add_term(scope::Scope, term::OnImage)::Nothing = check(add_on_image(scope, pose(scope, term.map), term))

function add_on_image(scope::Scope, image::Posed, term::Bounds)::Int32
    lower, upper = as_array(term.lower), as_array(term.upper)
    length(lower) == 1 && (lower = fill(lower[1], size(upper)))
    length(upper) == 1 && (upper = fill(upper[1], size(lower)))
    size(lower) == size(upper) || throw(DimensionMismatch("lower and upper differ in size"))
    element = element_of(lower, upper)
    return specopt_problem_add_bounds(scope.problem, image.handle, rows_and_rest(lower)..., doubles(lower, element),
                                      doubles(upper, element), element <: Complex)
end

function add_on_image(scope::Scope, image::Posed, term::L1)::Int32
    weights = as_array(term.weight)
    return specopt_problem_add_l1(scope.problem, image.handle, rows_and_rest(weights)..., doubles(weights))
end

function add_on_image(scope::Scope, image::Posed, term::GroupNorm)::Int32
    weights = doubles(as_array(term.weight))
    return specopt_problem_add_group_norm(scope.problem, image.handle, term.by_rows, weights, length(weights))
end

add_on_image(scope::Scope, image::Posed, term::Ball)::Int32 = specopt_problem_add_ball(scope.problem, image.handle, term.radius)

add_on_image(scope::Scope, image::Posed, ::Semidefinite)::Int32 = specopt_problem_add_semidefinite(scope.problem, image.handle)

function add_on_image(scope::Scope, image::Posed, term::Spectral)::Int32
    return consuming(described(term.terms, image.layout.dims, scope.data)) do description
        specopt_problem_add_spectral(scope.problem, image.handle, description)
    end
end

call_term_value(data::Opaque, z::Reals, ::Int64, value::Reals)::Int32 =
    shielded_part((_, part) -> unsafe_store!(value, part.term.value(load(z, part.image))), data)

call_term_prox(data::Opaque, z::Reals, ::Int64, step::Float64, out::Reals)::Int32 =
    shielded_part((_, part) -> store(:prox, out, part.image, part.term.prox(load(z, part.image), step)), data)

function add_on_image(scope::Scope, image::Posed, term::Term)::Int32
    value = term.value === nothing ? C_NULL : @cfunction(call_term_value, Int32, (Opaque, Reals, Int64, Reals))
    prox = @cfunction(call_term_prox, Int32, (Opaque, Reals, Int64, Float64, Reals))
    part = Part(scope.data, (term = term, image = image.layout))
    return specopt_problem_add_term(scope.problem, image.handle, value, prox, user_data(part))
end

"""
    solve_sdpa(path; start, options...) -> Result

Solves a file in SDPA's sparse format: minimise `-dot(F0, X)` with `dot(Fi, X) == c[i]`. `result.variables` are the blocks of X.
The objective is the negative of the optimum that SDPLIB lists.
"""
function solve_sdpa(path::AbstractString; start::Union{Result,Nothing} = nothing, keywords...)::Result
    return consuming(own(specopt_problem_read_sdpa, specopt_problem_free, path)) do problem
        start === nothing || check(specopt_problem_set_start_result(problem, handle(start)))
        solving((options, _) -> Result(specopt_solve, problem, options), Callbacks(); keywords...)
    end
end
