# The observed entries of a matrix.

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
