# The forms of f1.

"""
    Misfit(image, values; weights)

f1 as the sum of `weights .* (image - values) .^ 2 / 2`, or of the `loss` or `entry_loss` given to [`solve`](@ref).
`values` has the size of the image, and `missing` or NaN marks a gap. A bare map stands for its image of the only variable.
"""
struct Misfit
    map::Mapped
    values::AbstractArray
    weights::Union{AbstractArray,Nothing}
end

function Misfit(map, values::AbstractArray; weights::Union{AbstractArray,Nothing} = nothing)
    weights === nothing || size(weights) == size(values) || throw(DimensionMismatch("weights and values differ in size"))
    return Misfit(map, values, weights)
end

"""
    Linear(C)
    Linear(X => C, Y => D, ...)

f1 as `real(dot(C, X))`, for a dense or sparse `C`, which fixes the size of X; or the sum of those over several variables.
"""
struct Linear
    # `nothing` is the only variable.
    costs::Vector{Pair{Union{Variable,Nothing},AbstractVecOrMat}}

    Linear(C::AbstractVecOrMat) = new([nothing => C])
    function Linear(cost::Pair{Variable}, further::Pair{Variable}...)
        costs = [cost, further...]
        allunique(variable.key for (variable, _) in costs) || throw(ArgumentError("give each variable of a Linear once"))
        return new(costs)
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

"A function of a list of variables, which returns a gradient for each."
struct Joined
    evaluate::Any
end

const BuiltInF1 = Union{Misfit,Linear,Nothing}

variables_of(f1::Misfit)::Vector = variables_of(f1.map)
variables_of(f1::Linear)::Vector = [variable for (variable, _) in f1.costs if variable !== nothing]

size_fixed_by(::Nothing) = throw(ArgumentError("with no f1, give the size of X, or write the terms in Variables"))
size_fixed_by(data::AbstractMatrix)::Dims = size(data)
size_fixed_by(f1::Linear)::Dims = size(f1.costs[1].second)

function size_fixed_by(f1::Misfit)::Dims
    rows, cols = Ref{Int64}(0), Ref{Int64}(0)
    f1.map isa BuiltInMap && check(specopt_map_size_of_x(f1.map.handle, rows_and_rest(f1.values)..., rows, cols))
    rows[] > 0 || throw(ArgumentError("this map does not fix the size of X; give it after f1"))
    return Int(rows[]), Int(cols[])
end

entry_callback(entry_loss)::Opaque =
    entry_loss === nothing ? C_NULL : @cfunction(call_entry_loss, Int32, (Opaque, Reals, Reals, Int64, Reals, Reals))

set_f1(::Scope, ::Nothing, _)::Nothing = nothing

set_f1(scope::Scope, _, _)::Nothing =
    check(specopt_problem_set_f1(scope.problem, @cfunction(call_f1, Int32, (Opaque, Reals, Int64, Reals, Reals)), scope.data))

function set_f1(scope::Scope, f1::Joined, _)::Nothing
    part = Part(scope.data, (f1 = f1.evaluate, layouts = [variable.layout for variable in scope.variables]))
    joined = @cfunction(call_joined_f1, Int32, (Opaque, Reals, Int64, Reals, Reals))
    return check(specopt_problem_set_f1(scope.problem, joined, user_data(part)))
end

function set_f1(scope::Scope, ::FactoredLoss, _)::Nothing
    only_variable(scope, "f1 cannot be a FactoredLoss")
    value = @cfunction(call_factors, Int32, (Opaque, Int64, Reals, Reals, Reals, Reals))
    product = @cfunction(call_product, Int32, (Opaque, Int32, Int64, Reals, Reals))
    return check(specopt_problem_set_f1_operator(scope.problem, value, product, scope.data))
end

function set_f1(scope::Scope, observations::Handle, entry_loss)::Nothing
    only_variable(scope, "give the data in a Misfit of an image")
    entry_loss === nothing && return check(specopt_problem_set_observations(scope.problem, observations))
    return check(specopt_problem_set_entry_loss(scope.problem, observations, entry_callback(entry_loss), scope.data))
end

function set_f1(scope::Scope, f1::Misfit, entry_loss)::Nothing
    element = element_of(f1.values)
    image = if f1.map isa FunctionMap
        applied(scope, f1.map, pose(scope, only_variable(scope, BARE_MAP)), Layout(size(f1.values), element))
    else
        pose(scope, f1.map)
    end
    callbacks_of(scope.data).functions[:image_element] = image.layout.element
    weights = f1.weights === nothing ? C_NULL : doubles(f1.weights)
    return check(specopt_problem_set_misfit(scope.problem, image.handle, rows_and_rest(f1.values)..., doubles(f1.values, element),
                                            element <: Complex, weights, entry_callback(entry_loss), scope.data))
end

function set_f1(scope::Scope, f1::Linear, _)::Nothing
    for (variable, C) in f1.costs
        number = number_of(scope, variable === nothing ? only_variable(scope, "give Linear(X => C)") : variable)
        if wraps_sparse(C) && C isa AbstractMatrix
            check(specopt_problem_set_linear_sparse_of(scope.problem, number, triplets(C)...))
        else
            element = element_of(C)
            check(specopt_problem_set_linear_of(scope.problem, number, rows_and_rest(C)..., doubles(C, element), element <: Complex))
        end
    end
end
