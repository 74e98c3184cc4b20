# The general problem.

const STRUCTURES = (singular_values = SPECOPT_SINGULAR_VALUES, general = SPECOPT_GENERAL,
                    symmetric = SPECOPT_SYMMETRIC, hermitian = SPECOPT_HERMITIAN, complex = SPECOPT_COMPLEX)

"An array as the library's doubles: complex numbers as pairs, and `missing` as NaN."
doubles(values::AbstractArray, element::DataType = Float64)::Vector{Float64} =
    collect(reinterpret(Float64, vec(element[coalesce(value, NaN) for value in values])))

"Whether an array is sparse, or a view or other wrapper of one."
wraps_sparse(data::AbstractArray)::Bool = data isa AbstractSparseArray || (parent(data) !== data && wraps_sparse(parent(data)))

function observe(data::AbstractMatrix, weights::Union{AbstractMatrix,Nothing})::Handle
    data isa SparseMatrixCSC || !wraps_sparse(data) ||
        throw(ArgumentError("a wrapped sparse matrix hides which entries are observed; pass `sparse(data)`"))
    weights === nothing || size(weights) == size(data) || throw(DimensionMismatch("weights and data differ in size"))
    has_complex(data) && return observe_complex(data, weights)
    if data isa SparseMatrixCSC
        stored = findnz(data)
        is_observed = .!ismissing.(stored[3])
        rows, cols, values = (column[is_observed] for column in stored)
        given = weights === nothing ? C_NULL : Float64[weights[i, j] for (i, j) in zip(rows, cols)]
        return own(specopt_observations_new, specopt_observations_free, size(data)..., length(values),
                   Vector{Int64}(rows), Vector{Int64}(cols), doubles(values), given, 1, C_NULL)
    end
    given = weights === nothing ? C_NULL : doubles(weights)
    return own(specopt_observations_from_dense, specopt_observations_free, size(data)..., doubles(data), given)
end

function observe_complex(data::AbstractMatrix, weights::Union{AbstractMatrix,Nothing})::Handle
    function observe_part(part::Function)::Handle
        of(value)::Union{Float64,Missing} = ismissing(value) || isnan(value) ? missing : part(value)
        data isa SparseMatrixCSC || return observe(map(of, data), weights)
        stored = Union{Float64,Missing}[of(value) for value in nonzeros(data)]
        return observe(SparseMatrixCSC(size(data)..., data.colptr, rowvals(data), stored), weights)
    end
    return consuming(observe_part(real)) do real_parts
        consuming(observe_part(imag)) do imaginary_parts
            own(specopt_observations_complex, specopt_observations_free, real_parts, imaginary_parts)
        end
    end
end

"""
    FactoredLoss(evaluate)

f1 as an operator, for [`solve`](@ref), which then never forms X while its rank is low. `evaluate(U, s, V)` returns
`(value, G)` at `X = U * Diagonal(s) * V'`. The gradient `G` is anything that supports `G * B` and `G' * B` for a
matrix `B`, such as a sparse matrix. `s` may be empty, unsorted or negative, and `U` and `V` need not be orthonormal.

The residual is certified as usual, but a result of the low-rank path has no `certificate` to read.
"""
struct FactoredLoss
    evaluate::Any
end

takes_entry_loss(f1)::Bool = f1 isa Handle

function set_f1(problem::Handle, f1, entry_loss, data::Opaque)::Nothing
    if f1 isa FactoredLoss
        value = @cfunction(call_factors, Int32, (Opaque, Int64, Reals, Reals, Reals, Reals))
        product = @cfunction(call_product, Int32, (Opaque, Int32, Int64, Reals, Reals))
        check(specopt_problem_set_f1_operator(problem, value, product, data))
    elseif !(f1 isa Handle)
        dense = @cfunction(call_f1, Int32, (Opaque, Reals, Int64, Reals, Reals))
        check(specopt_problem_set_f1(problem, dense, data))
    elseif entry_loss === nothing
        check(specopt_problem_set_observations(problem, f1))
    else
        loss = @cfunction(call_entry_loss, Int32, (Opaque, Reals, Reals, Int64, Reals, Reals))
        check(specopt_problem_set_entry_loss(problem, f1, loss, data))
    end
end

set_start(problem::Handle, result::Handle, ::Dims, ::DataType)::Nothing =
    check(specopt_problem_set_start_result(problem, result))

function set_start(problem::Handle, (U, s, V)::NTuple{3,AbstractArray}, dims::Dims, element::DataType)::Nothing
    rows, cols = matrix_size(dims)
    (size(U, 1), size(U, 2), size(V, 1), size(V, 2)) == (rows, length(s), cols, length(s)) ||
        throw(DimensionMismatch("U and V must have the sides of X, and a column for each value"))
    return check(specopt_problem_set_start_factors(problem, length(s), doubles(U, element), doubles(s), doubles(V, element)))
end

function set_start(problem::Handle, result::Snapshot, dims::Dims, element::DataType)::Nothing
    result.size == matrix_size(dims) && is_complex(result) == (element <: Complex) ||
        refuse("the result's X is $(result.size) and the problem's $(matrix_size(dims)), or only one is complex")
    if haskey(result.fields, :x) || is_complex(result)
        x = doubles(read_field(result, :x), element)
        return check(specopt_problem_set_start(problem, x, length(x)))
    end
    u, s, v = factors(result)
    return check(specopt_problem_set_start_factors(problem, length(s), u, s, v))
end

"""
    solve(data; weights, loss, entry_loss, penalty, ..., options...) -> Result
    solve(f1, dims; f2, h, prox, penalty, ..., options...) -> Result
    solve(FactoredLoss(evaluate), dims; f2, h, prox, penalty, ..., options...) -> Result

Minimises f1(X) + f2(σ(X)) + h(σ(X)). There are four ways to give f1:

- With `data` as for [`complete`](@ref), f1 sums a loss over its entries, times their `weights`. `loss` is `:squared`
  (the default), `:huber` with its `huber_threshold`, `:logistic` or `:poisson`. For a loss of your own,
  `entry_loss(prediction, observed)` takes two numbers and returns `(value, derivative)`; a
  [`BatchLoss`](@ref) takes and returns vectors.
- A [`Misfit`](@ref) of a linear map, with the same losses, or a [`Linear`](@ref). Give `dims` unless they fix it.
- `f1(X)` gets X in full, and returns `(value, gradient)`.
- A [`FactoredLoss`](@ref) gets the factors of X.

`f2(s)` returns `(value, gradient)`; `h(s)` returns a value, and `prox(s, t)` the minimiser of
`t * h(u) + norm(u - s)^2 / 2`. `s` may be unsorted or negative. Outside its domain, any form of f1 may return
`(Inf, nothing)`.

- `penalty` is `:nuclear`, `:log_sum`, `:mcp`, `:scad`, `:geman`, `:laplace` or `:capped_l1`, with its `weight` and
  `shape`; `:truncated_nuclear`, which spares the `shape` largest values; or `:nuclear_ball`, the constraint that the
  nuclear norm is at most `weight`. So are `:simplex`, `:fantope`, `:log_det`, `:entropy`, `:spectral_norm` and
  `:spectral_ball`, each with its `weight`.
- `tau = (weight, width)`, `ridge`, `ball`, `box = (lower, upper)` and `semidefinite` are the other built-in terms.
- `structure` is `:singular_values`, `:complex`, `:symmetric`, `:hermitian` or `:general`, where f2 and h act on X itself.
  The gradient at a complex X is `∂f/∂real(X) + im * ∂f/∂imag(X)`.
- `blocks = (heights, widths)`, `curvature = (m1, M1, m2, M2)` with NaN for unknown, and `projection(X)`.
- `subject_to` lists [`Bounds`](@ref), [`L1`](@ref) and [`Term`](@ref). With them f1 may be `nothing`, and the result has
  `multipliers` and `violation`.
- `start` is an array, factors `(U, s, V)` or an earlier result. `check = true` tests your functions first.
- `progress(state)` is called after each iteration, and stops the solve by returning `true`. `verbose` prints a table.

An exception in any of your functions ends the solve and is thrown again as itself. A `DomainError` in f1 or f2 counts
as NaN, so an unguarded `log` works where h bounds its argument; it is thrown again only if the solve cannot get going.
The result's `warnings` are logged with `@warn`.
"""
function solve(f1, dims::Dims; structure::Symbol = :singular_values, f2 = nothing, h = nothing, prox = nothing,
               penalty::Union{Symbol,Nothing} = nothing, weight::Real = NaN, shape::Real = NaN,
               tau = nothing, ridge::Union{Real,Nothing} = nothing, ball::Union{Real,Nothing} = nothing,
               box = nothing, semidefinite::Bool = false, blocks = nothing, curvature = nothing, projection = nothing,
               subject_to = (), start = nothing, entry_loss = nothing, check::Bool = false, keywords...)::Result
    haskey(STRUCTURES, structure) || throw(ArgumentError("structure must be one of $(keys(STRUCTURES))"))
    length(dims) in (1, 2) || throw(ArgumentError("dims must be the size of a vector or a matrix"))
    (penalty === nothing) == isnan(weight) || throw(ArgumentError("give both penalty and weight, or neither"))
    (h === nothing) == (prox === nothing) || throw(ArgumentError("give both h and prox, or neither"))
    entry_loss === nothing || takes_entry_loss(f1) || throw(ArgumentError("entry_loss needs data or a Misfit in place of f1"))
    start isa AbstractArray && size(start) != dims && throw(DimensionMismatch("start must have the size $dims"))
    callbacks = Callbacks(:f1 => f1, :entry_loss => entry_loss, :f2 => f2, :h => h, :prox => prox, :projection => projection)
    callbacks.element, callbacks.dims = structure in (:hermitian, :complex) ? ComplexF64 : Float64, dims
    callbacks.spectrum_dims = structure == :general ? dims : nothing
    problem = own(specopt_problem_new, specopt_problem_free, STRUCTURES[structure], matrix_size(dims)...)
    set(setter::Function, arguments...) = SpecOpt.check(setter(problem, arguments...))

    penalty === nothing || set(specopt_problem_set_penalty, string(penalty), weight, shape)
    tau === nothing || set(specopt_problem_set_tau, tau...)
    ridge === nothing || set(specopt_problem_set_ridge, ridge)
    ball === nothing || set(specopt_problem_set_ball, ball)
    box === nothing || set(specopt_problem_set_box, box...)
    curvature === nothing || set(specopt_problem_set_curvature, curvature...)
    semidefinite && set(specopt_problem_set_semidefinite, 1)
    if blocks !== nothing
        heights, widths = (collect(Int64, sizes) for sizes in blocks)
        set(specopt_problem_set_blocks, heights, length(heights), widths, length(widths))
    end
    if start isa Result
        set_start(problem, source(start), dims, callbacks.element)
    elseif start isa Tuple
        set_start(problem, start, dims, callbacks.element)
    elseif start !== nothing
        x = doubles(start, callbacks.element)
        set(specopt_problem_set_start, x, length(x))
    end
    return solving(callbacks; keywords...) do options, data
        f1 === nothing || set_f1(problem, f1, entry_loss, data)
        foreach(term -> add_term(problem, term, data), subject_to isa OnImage ? (subject_to,) : subject_to)
        f2 === nothing || set(specopt_problem_set_f2, @cfunction(call_f2, Int32, (Opaque, Reals, Int64, Reals, Reals)), data)
        h === nothing || set(specopt_problem_set_h, @cfunction(call_h, Int32, (Opaque, Reals, Int64, Reals)),
                             @cfunction(call_prox, Int32, (Opaque, Reals, Int64, Float64, Reals)), data)
        projection === nothing ||
            set(specopt_problem_set_projection, @cfunction(call_projection, Int32, (Opaque, Reals, Int64, Reals)), data)
        check && set(specopt_problem_check, options)
        consuming(problem -> Result(specopt_solve, problem, options), problem)
    end
end

solve(data::AbstractMatrix; weights::Union{AbstractMatrix,Nothing} = nothing, keywords...)::Result =
    consuming(observations -> solve(observations, size(data); keywords...), observe(data, weights))
