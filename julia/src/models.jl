# The three ready models.

set_ids(::Handle, ::Nothing)::Nothing = nothing

function set_ids(observations::Handle, ids)::Nothing
    rows, cols = (String[string(id) for id in side] for side in ids)
    return check(specopt_observations_set_ids(observations, rows, length(rows), cols, length(cols)))
end

"""
    complete(data; weights, ids, options...) -> Result

Completes a matrix from the stored entries of a `SparseMatrixCSC`, zeros included and `missing` left out, or from the
entries of any other matrix that are not `missing` or NaN. The penalty is chosen by validation unless `weight` is given. Use
[`predict`](@ref) for the completed entries; `x` is the low-rank part alone. `ids` is a pair of vectors that name the
rows and the columns. The data may be complex. With `symmetric = true` an entry stands for its mirror image too.

With `draws = 100` it samples a posterior, for [`SpecOpt.interval`](@ref) and [`SpecOpt.imputations`](@ref). `row_features`
and `col_features` are then matrices with a row for each row, or each column, of the data; or the paths of tables with
ids first, whose text is categories.
"""
function complete(data::AbstractMatrix; weights::Union{AbstractMatrix,Nothing} = nothing, ids = nothing,
                  row_features = nothing, col_features = nothing, keywords...)::Result
    return consuming(observe(data, weights)) do observations
        set_ids(observations, ids)
        solving((options, _) -> complete_with(observations, row_features, col_features, options), Callbacks(); keywords...)
    end
end

function complete_with(observations::Handle, row_features, col_features, options::Handle)::Result
    return with_features(row_features) do rows
        with_features(cols -> Result(specopt_complete_with_features, observations, rows, cols, options), col_features)
    end
end

function with_features(work, path::AbstractString)
    return consuming(own(specopt_options_new, specopt_options_free)) do options
        check(specopt_options_set(options, "layout", "wide"))
        consuming(work, observe(path, options))
    end
end

with_features(work, ::Nothing) = work(C_NULL)
with_features(work, table::AbstractMatrix) = consuming(work, observe(Matrix(table), nothing))

"""
    robust_pca(data; options...) -> Result

Splits a real or complex matrix, in which entries may be `missing`, into the low-rank `x`, the `sparse` part and noise.
"""
function robust_pca(data::AbstractMatrix; keywords...)::Result
    element = element_of(data)
    values = doubles(data, element)
    separate = element <: Complex ? specopt_robust_pca_complex : specopt_robust_pca
    return solving((options, _) -> Result(separate, size(data)..., values, options), Callbacks(); keywords...)
end

"""
    Masks(masks)

Masked, unitary Fourier transforms. The last dimension of `masks` counts them; the one or two before it are the signal's.
"""
struct Masks
    masks::Union{AbstractMatrix,AbstractArray{<:Any,3}}
end

"""
    Operator(forward, adjoint, length)

A linear map on complex vectors of this length, and its adjoint, as functions that return their result.
"""
struct Operator
    forward::Any
    adjoint::Any
    length::Int
end

measure(matrix::AbstractMatrix, ::Int, ::Opaque)::Handle =
    own(specopt_measurements_from_dense, specopt_measurements_free, size(matrix)..., doubles(matrix, ComplexF64))

function measure(given::Masks, ::Int, ::Opaque)::Handle
    dims = size(given.masks)
    return own(specopt_measurements_from_masks, specopt_measurements_free, dims[1], prod(dims[2:end-1]), dims[end],
               doubles(given.masks, ComplexF64))
end

measure(given::Operator, count::Int, data::Opaque)::Handle =
    own(specopt_measurements_from_operator, specopt_measurements_free, count, given.length,
        @cfunction(call_forward, Int32, (Opaque, Reals, Int64, Reals, Int64)),
        @cfunction(call_adjoint, Int32, (Opaque, Reals, Int64, Reals, Int64)), data)

"""
    phase_retrieval(A, intensities; options...) -> Result

Recovers the result's `signal` x, up to a global phase, from `abs2.(A * x)`. `A` is a matrix, [`Masks`](@ref) or an
[`Operator`](@ref). Set `real_signal = true` if x is real. An intensity that is NaN or `missing` measured nothing.
The result names its `loss` and `smoothing`, and `outliers` is 1 for each intensity left out as far from the fit.
"""
function phase_retrieval(A::Union{AbstractMatrix,Masks,Operator}, intensities::AbstractArray; keywords...)::Result
    values = doubles(intensities)
    callbacks = A isa Operator ? Callbacks(:forward => A.forward, :adjoint => A.adjoint) : Callbacks()
    return solving(callbacks; keywords...) do options, data
        consuming(measure(A, length(values), data)) do measurements
            Result(specopt_phase_retrieval, measurements, values, length(values), options)
        end
    end
end
