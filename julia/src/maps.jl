# Linear maps.

"A linear map. Call it on a variable or an image; bare, it stands for its image of the only variable."
abstract type AbstractMap <: Mapped end

struct Applied <: Image
    map::AbstractMap
    inner::Image
end

(map::AbstractMap)(inner::Image) = Applied(map, inner)

variables_of(image::Applied)::Vector = variables_of(image.inner)

const BARE_MAP = "call each map on one, as in DiagonalMap()(X)"

pose(scope::Scope, image::Applied)::Posed = applied(scope, image.map, pose(scope, image.inner))
pose(scope::Scope, map::AbstractMap)::Posed = pose(scope, map(only_variable(scope, BARE_MAP)))

"A map that the library holds. It has its own copy of the arrays, and any number of problems can use it."
struct BuiltInMap <: AbstractMap
    handle::Handle
end

built_in_map(create::Function, arguments...)::BuiltInMap = BuiltInMap(new_map(create, arguments...))

applied(scope::Scope, map::BuiltInMap, inner::Posed)::Posed = measured(scope, new_map(specopt_map_compose, map.handle, inner.handle))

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

Base.:*(left::AbstractMatrix, image::Image)::Image = ProductMap(left)(image)
Base.:*(image::Image, right::AbstractMatrix)::Image = ProductMap(nothing, transpose(right))(image)

"""
    MatrixMap(matrix; shape)

The map `matrix * vec(X)`, for a dense or sparse matrix. With a `shape`, its image fills that column by column.
"""
function MatrixMap(matrix::AbstractMatrix; shape::Union{Dims,Nothing} = nothing)::BuiltInMap
    map = if wraps_sparse(matrix)
        built_in_map(specopt_map_sparse, size(matrix)..., triplets(matrix)...)
    else
        element = element_of(matrix)
        built_in_map(specopt_map_matrix, size(matrix)..., doubles(matrix, element), element <: Complex)
    end
    return shape === nothing ? map : built_in_map(specopt_map_reshape, map.handle, rows_and_rest(shape)...)
end

"""
    FunctionMap(apply, adjoint)

Your own linear map. `apply(X)` returns an array of any size, and `adjoint(y)` takes one of that size to one of the size of
X. `check = true` tests that `real(dot(apply(X), y)) == real(dot(X, adjoint(y)))`.
"""
struct FunctionMap <: AbstractMap
    apply::Any
    adjoint::Any
end

function call_map(data::Opaque, x::Reals, ::Int64, out::Reals, ::Int64)::Int32
    return shielded_part((_, part) -> store(:apply, out, part.image, part.map.apply(load(x, part.inner))), data)
end

function call_map_adjoint(data::Opaque, y::Reals, ::Int64, out::Reals, ::Int64)::Int32
    return shielded_part(data) do _, part
        back = part.map.adjoint(load(y, part.image))
        # Among real matrices, the adjoint of a complex map is the real part of its complex one.
        store(:adjoint, out, part.inner, part.inner.element <: Complex ? back : real(back))
    end
end

function applied(scope::Scope, map::FunctionMap, inner::Posed)::Posed
    sample = map.apply(zeros(inner.layout.element, inner.layout.dims))
    return applied(scope, map, inner, Layout(size(sample), element_of(sample)))
end

function applied(scope::Scope, map::FunctionMap, inner::Posed, image::Layout)::Posed
    forward = @cfunction(call_map, Int32, (Opaque, Reals, Int64, Reals, Int64))
    backward = @cfunction(call_map_adjoint, Int32, (Opaque, Reals, Int64, Reals, Int64))
    part = Part(scope.data, (map = map, inner = inner.layout, image = image))
    outer = new_map(specopt_map_callbacks, prod(image.dims), image.element <: Complex, forward, backward, user_data(part))
    vector = new_map(specopt_map_compose, outer, inner.handle)
    return Posed(length(image.dims) > 1 ? new_map(specopt_map_reshape, vector, rows_and_rest(image.dims)...) : vector, image)
end

"""
    OperatorMap(A; shape)

The map `A * vec(X)`, for anything with `size`, `A'` and `mul!(y, A, x)`. It is complex if `eltype(A)` is, and is never
copied. With a `shape`, its image fills that column by column. A misfit or a term also takes a bare `A` that is no array.
"""
struct OperatorMap <: AbstractMap
    A::Any
    shape::Dims
end

OperatorMap(A; shape::Dims = (size(A)[1],)) = OperatorMap(A, shape)

Base.convert(::Type{Mapped}, given::Mapped) = given

function Base.convert(::Type{Mapped}, A)
    # An array could stand for A * X or for A * vec(X).
    !(A isa Union{AbstractArray,Number}) && applicable(adjoint, A) ||
        throw(ArgumentError("the map is a $(typeof(A)); wrap it in ProductMap, MatrixMap or FunctionMap"))
    return OperatorMap(A)
end

function applied(scope::Scope, map::OperatorMap, inner::Posed)::Posed
    A, dims = map.A, inner.layout.dims
    size(A) == (prod(map.shape), prod(dims)) ||
        throw(DimensionMismatch("an operator of size $(size(A)) cannot take the size $dims to $(map.shape)"))
    element = eltype(A) <: Complex ? ComplexF64 : inner.layout.element
    function product(operator, x::Array, shape::Dims)::Array
        y = zeros(element, shape)
        mul!(vec(y), operator, vec(x))
        return y
    end
    functions = FunctionMap(x -> product(A, x, map.shape), y -> product(A', y, dims))
    return applied(scope, functions, inner, Layout(map.shape, element))
end
