# The general problem.

"""
    solve(data; weights, loss, entry_loss, penalty, ..., options...) -> Result
    solve(f1, dims; f2, h, prox, penalty, ..., options...) -> Result
    solve(FactoredLoss(evaluate), dims; f2, h, prox, penalty, ..., options...) -> Result
    solve(f1, [X, c]; subject_to, options...) -> Result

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
  `:spectral_ball`, each with its `weight`. `:schatten` is `weight * sum(s .^ shape)`. `:nuclear` also takes a vector of
  weights, for the values from the largest down; the last serves all further ones.
- `tau = (weight, width)`, `ridge`, `ball`, `box = (lower, upper)` and `semidefinite` are the other built-in terms.
- `structure` is `:singular_values`, `:complex`, `:symmetric`, `:hermitian` or `:general`, where f2 and h act on X itself.
  The gradient at a complex X is `∂f/∂real(X) + im * ∂f/∂imag(X)`.
- `blocks = (heights, widths)`, `curvature = (m1, M1, m2, M2)` with NaN for unknown, and `projection(X)`.
- `subject_to` lists [`Bounds`](@ref), [`L1`](@ref), [`GroupNorm`](@ref), [`Ball`](@ref), [`Semidefinite`](@ref),
  [`Spectral`](@ref) and [`Term`](@ref). With them f1 may be `nothing`, and the result has `multipliers`, `images` and
  `violation`.
- `start` is an array, factors `(U, s, V)` or an earlier result. `check = true` tests your functions first.
- `progress(state)` is called after each iteration, and stops the solve by returning `true`. `verbose` prints a table.

A problem that is written in [`Variable`](@ref)s has those, each with its own terms, and `result[X]` is one of them. They
are in the order that they were made, unless they are listed in place of `dims`. A function f1 needs that list:
`f1(X, c)` then returns `(value, (gradient of X, gradient of c))`.

An exception in any of your functions ends the solve and is thrown again as itself. A `DomainError` in f1 or f2 counts
as NaN, so an unguarded `log` works where h bounds its argument; it is thrown again only if the solve cannot get going.
The result's `warnings` are logged with `@warn`.
"""
function solve(f1, dims::Dims; structure::Symbol = :singular_values, keywords...)::Result
    terms = [name => value for (name, value) in keywords if is_of_a_variable(name)]
    rest = [name => value for (name, value) in keywords if !is_of_a_variable(name)]
    return Result(source(solve(f1, Variable(dims; structure = structure, terms...); rest...)), Key[])
end

solve(f1, variable::Variable; keywords...)::Result = solve_for(f1, [variable]; keywords...)

function solve(f1, variables::Union{AbstractVector,Tuple{Variable,Vararg{Variable}}}; keywords...)::Result
    !isempty(variables) && all(given -> given isa Variable, variables) && allunique(given.key for given in variables) ||
        throw(ArgumentError("the list after f1 must be Variables, each given once"))
    is_function = !(f1 isa Union{BuiltInF1,FactoredLoss,AbstractMatrix})
    return solve_for(is_function ? Joined(f1) : f1, collect(Variable, variables); keywords...)
end

function solve(f1::Union{BuiltInF1,AbstractMatrix}; subject_to = (), keywords...)::Result
    terms = listed(subject_to)
    used = vcat(variables_of(f1), map(variables_of, terms)...)
    variables = sort(unique(variable -> variable.key, used); by = variable -> variable.key)
    return solve(f1, isempty(variables) ? size_fixed_by(f1) : variables; subject_to = terms, keywords...)
end

# In `solve`, max_rank is the library's option, which caps every variable.
is_of_a_variable(name::Symbol)::Bool = name in fieldnames(OnSpectrum) && name != :max_rank

listed(terms)::Vector{OnImage} = terms isa OnImage ? [terms] : collect(terms)

solve_for(data::AbstractMatrix, variables::Vector{Variable}; weights::Union{AbstractMatrix,Nothing} = nothing, keywords...)::Result =
    consuming(observations -> solve_for(observations, variables; keywords...), observe(data, weights))

function solve_for(f1, variables::Vector{Variable}; blocks = nothing, curvature = nothing, projection = nothing, subject_to = (),
                   start = nothing, entry_loss = nothing, check::Bool = false, keywords...)::Result
    for name in filter(is_of_a_variable, keys(keywords))
        throw(ArgumentError("this problem is written in Variables, so give $name to one of them"))
    end
    entry_loss === nothing || f1 isa Union{Handle,Misfit} || throw(ArgumentError("entry_loss needs data or a Misfit in place of f1"))
    length(variables) == 1 || (blocks === nothing && projection === nothing && start isa Union{Result,Nothing}) ||
        throw(ArgumentError("blocks, a projection and any start but a result are for one variable; there are several"))
    callbacks = Callbacks(:f1 => f1, :entry_loss => entry_loss, :projection => projection)
    callbacks.element, callbacks.dims = variables[1].layout.element, size(variables[1])

    result = solving(callbacks; keywords...) do options, data
        consuming(described(variables[1], data)) do problem
            set(setter::Function, arguments...) = SpecOpt.check(setter(problem, arguments...))
            for variable in variables[2:end]
                consuming(further -> set(specopt_problem_add_variable, further, Ref{Int64}()), described(variable, data))
            end
            if blocks !== nothing
                heights, widths = (collect(Int64, sizes) for sizes in blocks)
                set(specopt_problem_set_blocks, heights, length(heights), widths, length(widths))
            end
            curvature === nothing || set(specopt_problem_set_curvature, curvature...)
            projection === nothing ||
                set(specopt_problem_set_projection, @cfunction(call_projection, Int32, (Opaque, Reals, Int64, Reals)), data)
            set_start(problem, start, variables[1])

            scope = Scope(problem, variables, data)
            set_f1(scope, f1, entry_loss)
            foreach(term -> add_term(scope, term), listed(subject_to))
            check && set(specopt_problem_check, options)
            Result(specopt_solve, problem, options)
        end
    end
    return Result(source(result), [variable.key for variable in variables])
end
