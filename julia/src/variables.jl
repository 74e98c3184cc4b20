# Variables, and the terms on their own spectra.

const STRUCTURES = (singular_values = SPECOPT_SINGULAR_VALUES, general = SPECOPT_GENERAL,
                    symmetric = SPECOPT_SYMMETRIC, hermitian = SPECOPT_HERMITIAN, complex = SPECOPT_COMPLEX)

"f2 + h, with the keywords of [`solve`](@ref)."
Base.@kwdef struct OnSpectrum
    structure::Union{Symbol,Nothing} = nothing
    penalty::Union{Symbol,Nothing} = nothing
    weight::Union{Real,AbstractVector{<:Real},Nothing} = nothing
    shape::Real = NaN
    f2::Any = nothing
    h::Any = nothing
    prox::Any = nothing
    tau::Any = nothing
    ridge::Union{Real,Nothing} = nothing
    ball::Union{Real,Nothing} = nothing
    box::Any = nothing
    semidefinite::Bool = false
    max_rank::Union{Integer,Nothing} = nothing
end

function on_spectrum(; keywords...)::OnSpectrum
    for name in setdiff(keys(keywords), fieldnames(OnSpectrum))
        throw(ArgumentError("$name is no term on a spectrum; those are $(join(fieldnames(OnSpectrum), ", "))"))
    end
    terms = OnSpectrum(; keywords...)
    terms.structure in (nothing, keys(STRUCTURES)...) || throw(ArgumentError("structure must be one of $(keys(STRUCTURES))"))
    (terms.penalty === nothing) == (terms.weight === nothing) || throw(ArgumentError("give both penalty and weight, or neither"))
    (terms.h === nothing) == (terms.prox === nothing) || throw(ArgumentError("give both h and prox, or neither"))
    terms.weight isa AbstractVector && terms.penalty != :nuclear &&
        throw(ArgumentError("only the penalty :nuclear takes a weight for each value"))
    return terms
end

structure_of(terms::OnSpectrum, dims::Dims)::Symbol = something(terms.structure, length(dims) == 1 ? :general : :singular_values)

call_f2(data::Opaque, x::Reals, n::Int64, value::Reals, gradient::Reals)::Int32 =
    shielded_part((c, part) -> smooth(c, :f2, part.terms.f2, load(x, n, Float64, part.dims), n, value, gradient), data)

call_h(data::Opaque, x::Reals, n::Int64, value::Reals)::Int32 =
    shielded_part((_, part) -> unsafe_store!(value, part.terms.h(load(x, n, Float64, part.dims))), data)

call_prox(data::Opaque, x::Reals, n::Int64, step::Float64, out::Reals)::Int32 =
    shielded_part((_, part) -> store(:prox, out, n, Float64, part.terms.prox(load(x, n, Float64, part.dims), step)), data)

"A problem of this size with these terms, and nothing else."
function described(terms::OnSpectrum, dims::Dims, data::Opaque)::Handle
    structure = structure_of(terms, dims)
    problem = own(specopt_problem_new, specopt_problem_free, STRUCTURES[structure], rows_and_rest(dims)...)
    set(setter::Function, arguments...) = check(setter(problem, arguments...))
    if terms.weight isa AbstractVector
        set(specopt_problem_set_weighted_nuclear, doubles(terms.weight), length(terms.weight))
    elseif terms.penalty !== nothing
        set(specopt_problem_set_penalty, string(terms.penalty), terms.weight, terms.shape)
    end
    terms.tau === nothing || set(specopt_problem_set_tau, terms.tau...)
    terms.ridge === nothing || set(specopt_problem_set_ridge, terms.ridge)
    terms.ball === nothing || set(specopt_problem_set_ball, terms.ball)
    terms.box === nothing || set(specopt_problem_set_box, terms.box...)
    terms.semidefinite && set(specopt_problem_set_semidefinite, 1)
    terms.max_rank === nothing || set(specopt_problem_set_max_rank, terms.max_rank)

    part = user_data(Part(data, (terms = terms, dims = structure == :general ? dims : nothing)))
    terms.f2 === nothing || set(specopt_problem_set_f2, @cfunction(call_f2, Int32, (Opaque, Reals, Int64, Reals, Reals)), part)
    terms.h === nothing || set(specopt_problem_set_h, @cfunction(call_h, Int32, (Opaque, Reals, Int64, Reals)),
                               @cfunction(call_prox, Int32, (Opaque, Reals, Int64, Float64, Reals)), part)
    return problem
end

"""
    Variable(dims...; structure, penalty, weight, ..., max_rank, start)

A matrix or a vector, with the terms on its own spectrum. The keywords are those of [`solve`](@ref), and `start` may also be
one variable of a result. Unless `structure` says otherwise, the spectrum of a matrix is its singular values, and that of a
vector its elements.

A variable is an image. Images add and subtract, and take a real factor and a constant: a number, an array of their size,
or `I`. Any map can be called on one, and `A * X` and `X * B` are short for a [`ProductMap`](@ref).
"""
struct Variable <: Image
    layout::Layout
    terms::OnSpectrum
    start::Any
    key::Key
end

const VARIABLES_MADE = Threads.Atomic{UInt64}(0)

function Variable(dims::Dims; start = nothing, keywords...)
    length(dims) in (1, 2) || throw(ArgumentError("dims must be the size of a vector or a matrix"))
    terms = on_spectrum(; keywords...)
    element = terms.structure in (:hermitian, :complex) ? ComplexF64 : Float64
    key = Key((Threads.atomic_add!(VARIABLES_MADE, UInt64(1)), getpid(), time_ns()))
    return Variable(Layout(dims, element), terms, start, key)
end

Variable(dims::Integer...; keywords...) = Variable(Dims(dims); keywords...)

Base.size(variable::Variable)::Dims = variable.layout.dims
Base.show(io::IO, variable::Variable) = print(io, "Variable(", join(size(variable), ", "), ")")

variables_of(variable::Variable)::Vector = [variable]

function number_of(scope::Scope, variable::Variable)::Int
    position = findfirst(listed -> listed.key == variable.key, scope.variables)
    position === nothing && throw(ArgumentError("$variable is not one of this problem's variables; add it to the list after f1"))
    return position - 1
end

function only_variable(scope::Scope, advice::String)::Variable
    length(scope.variables) == 1 || throw(ArgumentError("there are several variables, so $advice"))
    return scope.variables[1]
end

pose(scope::Scope, variable::Variable)::Posed = Posed(new_map(specopt_map_variable, number_of(scope, variable)), variable.layout)

function described(variable::Variable, data::Opaque)::Handle
    problem = described(variable.terms, size(variable), data)
    set_start(problem, variable.start, variable)
    return problem
end

function Base.getindex(result::Result, variable::Variable)::Found
    position = findfirst(==(variable.key), variable_keys(result))
    position === nothing &&
        throw(ArgumentError("$variable was not solved for in this result; `variables` lists those that were"))
    return Found(result, position, length(size(variable)) == 1)
end

set_start(::Handle, ::Nothing, ::Variable)::Nothing = nothing
set_start(problem::Handle, result::Result, variable::Variable)::Nothing = set_start(problem, source(result), variable)
set_start(problem::Handle, result::Handle, ::Variable)::Nothing = check(specopt_problem_set_start_result(problem, result))

function set_start(problem::Handle, start::AbstractArray, variable::Variable)::Nothing
    rows_and_rest(start) == rows_and_rest(size(variable)) || throw(DimensionMismatch("start must have the size $(size(variable))"))
    x = doubles(start, variable.layout.element)
    return check(specopt_problem_set_start(problem, x, length(x)))
end

function set_start(problem::Handle, (U, s, V)::NTuple{3,AbstractArray}, variable::Variable)::Nothing
    (rows, cols), element = rows_and_rest(size(variable)), variable.layout.element
    (size(U, 1), size(U, 2), size(V, 1), size(V, 2)) == (rows, length(s), cols, length(s)) ||
        throw(DimensionMismatch("U and V must have the sides of X, and a column for each value"))
    return check(specopt_problem_set_start_factors(problem, length(s), doubles(U, element), doubles(s), doubles(V, element)))
end

function set_start(problem::Handle, found::Found, variable::Variable)::Nothing
    takes_factors = hasproperty(found, :u) && structure_of(variable.terms, size(variable)) in (:singular_values, :complex)
    return set_start(problem, takes_factors ? (found.u, found.s, found.v) : found.x, variable)
end

function set_start(problem::Handle, result::Snapshot, variable::Variable)::Nothing
    wanted = rows_and_rest(size(variable))
    result.size == wanted && is_complex(result) == (variable.layout.element <: Complex) ||
        refuse("the result's X is $(result.size) and the problem's $wanted, or only one is complex")
    is_dense = haskey(result.fields, :x) || is_complex(result)
    return set_start(problem, is_dense ? read_field(result, :x) : factors(result), variable)
end
