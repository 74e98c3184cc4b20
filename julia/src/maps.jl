# Linear maps of X, and the forms of f1 that they give.

"A map that the library holds. It has its own copy of the arrays, and any number of problems can use it."
struct BuiltInMap
    handle::Handle
end

built_in_map(create::Function, arguments...)::BuiltInMap = BuiltInMap(own(create, specopt_map_free, arguments...))

has_complex(values)::Bool = values !== nothing && any(value -> value isa Complex, values isa SparseMatrixCSC ? nonzeros(values) : values)
element_of(arrays...)::DataType = any(has_complex, arrays) ? ComplexF64 : Float64

"A sparse matrix as the library takes it: a count, rows, columns, values, the base, and whether it is complex."
function triplets(matrix::AbstractMatrix)::Tuple
    rows, cols, values = findnz(sparse(matrix))
    element = element_of(values)
    return length(values), Vector{Int64}(rows), Vector{Int64}(cols), doubles(values, element), 1, element <: Complex
end

"The map whose image is X itself."
IdentityMap()::BuiltInMap = built_in_map(specopt_map_identity)

"The map whose image is the diagonal of X, as a vector."
DiagonalMap()::BuiltInMap = built_in_map(specopt_map_diagonal)

"The map whose image is the vector of `X[rows[k], cols[k]]`. A pair may repeat."
function EntriesMap(rows::AbstractVector{<:Integer}, cols::AbstractVector{<:Integer})::BuiltInMap
    length(rows) == length(cols) || throw(DimensionMismatch("rows and cols differ in length"))
    return built_in_map(specopt_map_entries, length(rows), Vector{Int64}(rows), Vector{Int64}(cols), 1)
end

"The map `left * X * transpose(right)`, where `nothing` is the identity. It fixes the size of X."
function ProductMap(left::Union{AbstractMatrix,Nothing}, right::Union{AbstractMatrix,Nothing} = nothing)::BuiltInMap
    element = element_of(left, right)
    side(matrix) = matrix === nothing ? (0, 0, C_NULL) : (size(matrix)..., doubles(matrix, element))
    return built_in_map(specopt_map_product, side(left)..., side(right)..., element <: Complex)
end

"The map `matrix * vec(X)`, for a dense or sparse matrix."
function MatrixMap(matrix::AbstractMatrix)::BuiltInMap
    wraps_sparse(matrix) && return built_in_map(specopt_map_sparse, size(matrix)..., triplets(matrix)...)
    element = element_of(matrix)
    return built_in_map(specopt_map_matrix, size(matrix)..., doubles(matrix, element), element <: Complex)
end

"""
    FunctionMap(apply, adjoint)

Your own linear map. `apply(X)` returns an array of any size, and `adjoint(y)` takes one of that size to one of the size of
X. `check = true` tests that `real(dot(apply(X), y)) == real(dot(X, adjoint(y)))`.
"""
struct FunctionMap
    apply::Any
    adjoint::Any
end

"""
    Misfit(map, values; weights)

f1 as the sum of `weights .* (map(X) - values) .^ 2 / 2`, or of the `loss` or `entry_loss` given to [`solve`](@ref).
`values` has the size of the map's image, and `missing` or NaN marks a gap.
"""
struct Misfit
    map::Union{BuiltInMap,FunctionMap}
    values::AbstractArray
    weights::Union{AbstractArray,Nothing}
end

function Misfit(map::Union{BuiltInMap,FunctionMap}, values::AbstractArray; weights::Union{AbstractArray,Nothing} = nothing)
    weights === nothing || size(weights) == size(values) || throw(DimensionMismatch("weights and values differ in size"))
    return Misfit(map, values, weights)
end

"f1 as `real(dot(C, X))`, for a dense or sparse `C`. It fixes the size of X."
struct Linear
    C::AbstractVecOrMat
end

rows_and_rest(values::AbstractArray)::Dims{2} = (size(values, 1), prod(size(values)[2:end]))

function solve(f1::Misfit; keywords...)::Result
    rows, cols = Ref{Int64}(0), Ref{Int64}(0)
    f1.map isa BuiltInMap && check(specopt_map_size_of_x(f1.map.handle, rows_and_rest(f1.values)..., rows, cols))
    rows[] > 0 || throw(ArgumentError("this map does not fix the size of X; give it after f1"))
    return solve(f1, (Int(rows[]), Int(cols[])); keywords...)
end

solve(f1::Linear; keywords...)::Result = solve(f1, size(f1.C); keywords...)

takes_entry_loss(::Misfit)::Bool = true

function store_shaped(name::Symbol, out::Reals, n::Int64, element::DataType, dims::Dims, values)::Nothing
    ndims(values) < 2 || rows_and_rest(values) == (dims[1], prod(dims[2:end])) ||
        throw(DimensionMismatch("$name returned the size $(size(values)); it must return $dims"))
    return store(name, out, n, element, values)
end

"A map of one problem, with the size and type of its image. Callbacks get a pointer to it."
mutable struct PosedMap
    # Those of the call.
    data::Opaque
    map::Union{BuiltInMap,FunctionMap}
    dims::Dims
    element::DataType
    # The term that acts on the image, if there is one.
    term::Any
end

"A pointer that is good for as long as the call's callbacks are."
function user_data(posed::PosedMap)::Opaque
    push!(get!(callbacks_of(posed.data).functions, :posed, PosedMap[]), posed)
    return pointer_from_objref(posed)
end

function shielded_for_map(work::Function, data::Opaque)::Int32
    posed = unsafe_pointer_to_objref(data)::PosedMap
    return shielded(c -> work(c, posed), posed.data)
end

function call_map(data::Opaque, x::Reals, n::Int64, out::Reals, m::Int64)::Int32
    return shielded_for_map(data) do c, posed
        store_shaped(:apply, out, m, posed.element, posed.dims, posed.map.apply(load(x, n, c.element, c.dims)))
    end
end

function call_map_adjoint(data::Opaque, y::Reals, m::Int64, out::Reals, n::Int64)::Int32
    return shielded_for_map(data) do c, posed
        back = posed.map.adjoint(load(y, m, posed.element, posed.dims))
        # Among real matrices, the adjoint of a complex map is the real part of its complex one.
        store_shaped(:adjoint, out, n, c.element, c.dims, c.element <: Complex ? back : real(back))
    end
end

function map_handle(posed::PosedMap)::Handle
    posed.map isa BuiltInMap && return posed.map.handle
    forward = @cfunction(call_map, Int32, (Opaque, Reals, Int64, Reals, Int64))
    backward = @cfunction(call_map_adjoint, Int32, (Opaque, Reals, Int64, Reals, Int64))
    return own(specopt_map_callbacks, specopt_map_free, prod(posed.dims), posed.element <: Complex, forward, backward,
               user_data(posed))
end

function set_f1(problem::Handle, f1::Misfit, entry_loss, data::Opaque)::Nothing
    element = element_of(f1.values)
    f1.map isa FunctionMap && (callbacks_of(data).functions[:image_element] = element)
    map = map_handle(PosedMap(data, f1.map, size(f1.values), element, nothing))
    weights = f1.weights === nothing ? C_NULL : doubles(f1.weights)
    loss = entry_loss === nothing ? C_NULL : @cfunction(call_entry_loss, Int32, (Opaque, Reals, Reals, Int64, Reals, Reals))
    return check(specopt_problem_set_misfit(problem, map, rows_and_rest(f1.values)..., doubles(f1.values, element),
                                            element <: Complex, weights, loss, data))
end

function set_f1(problem::Handle, f1::Linear, _, ::Opaque)::Nothing
    wraps_sparse(f1.C) && f1.C isa AbstractMatrix && return check(specopt_problem_set_linear_sparse(problem, triplets(f1.C)...))
    element = element_of(f1.C)
    return check(specopt_problem_set_linear(problem, rows_and_rest(f1.C)..., doubles(f1.C, element), element <: Complex))
end
