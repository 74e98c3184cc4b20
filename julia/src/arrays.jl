# Julia's arrays as the library's.

"The size and the element type that the user knows an array by."
struct Layout
    dims::Dims
    element::DataType
end

"The size as a matrix; a vector is one column."
rows_and_rest(dims::Dims)::Dims{2} = (isempty(dims) ? 1 : dims[1], prod(dims[2:end]))
rows_and_rest(values::AbstractArray)::Dims{2} = rows_and_rest(size(values))

doubles_in(element::DataType, dims::Dims)::Int64 = prod(dims) * (sizeof(element) ÷ sizeof(Float64))

"An array as the library's doubles: complex numbers as pairs, and `missing` as NaN."
doubles(values::AbstractArray, element::DataType = Float64)::Vector{Float64} =
    collect(reinterpret(Float64, vec(element[coalesce(value, NaN) for value in values])))

"Whether an array is sparse, or a view or other wrapper of one."
wraps_sparse(data::AbstractArray)::Bool = data isa AbstractSparseArray || (parent(data) !== data && wraps_sparse(parent(data)))

has_complex(values)::Bool = values !== nothing && any(value -> value isa Complex, values isa SparseMatrixCSC ? nonzeros(values) : values)
element_of(arrays...)::DataType = any(has_complex, arrays) ? ComplexF64 : Float64

"A sparse matrix as the library takes it: a count, rows, columns, values, the base, and whether it is complex."
function triplets(matrix::AbstractMatrix)::Tuple
    rows, cols, values = findnz(sparse(matrix))
    element = element_of(values)
    return length(values), Vector{Int64}(rows), Vector{Int64}(cols), doubles(values, element), 1, element <: Complex
end
