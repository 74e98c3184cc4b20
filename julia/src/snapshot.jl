# A result that was copied out of the library, and answers from its own arrays.

# A copy holds X and its certificate in full up to this size, 80 MB each. Past it they could dwarf the data.
const MOST_ENTRIES_COPIED = 10^7

# For each loss, the map from the sum of the biases and X to a prediction.
const INVERSE_LINKS = (squared = identity, huber = identity, logistic = x -> 1 / (1 + exp(-x)), poisson = exp)

"The fields of a result. One that the library refused to give holds that refusal."
struct Snapshot
    names::Vector{Symbol}
    fields::Dict{Symbol,Any}
    size::Dims{2}
end

refuse(message::String) = throw(SpecOptError(SPECOPT_ERROR_INVALID, message))

field_names(result::Snapshot)::Vector{Symbol} = copy(result.names)
size_of_x(result::Snapshot)::Dims{2} = result.size
factors(result::Snapshot) = (result.fields[:u], result.fields[:s], result.fields[:v])
is_complex(result::Snapshot)::Bool = eltype(result.fields[haskey(result.fields, :x) ? :x : :u]) <: Complex

function read_field(result::Snapshot, name::Symbol)
    name in result.names || refuse("this result has no '$name'; it has $(join(result.names, ", "))")
    if haskey(result.fields, name)
        value = result.fields[name]
        value isa SpecOptError && throw(value)
        # A result never changes, whatever is done to what was read from it.
        return value isa Array ? copy(value) : value
    end
    name == :x || refuse("a copy of a result of over $MOST_ENTRIES_COPIED entries has no '$name'; read it before copying")
    u, s, v = factors(result)
    return (u .* s') * v'
end

function checked_indices(name::String, given::AbstractVector, extent::Int)::Vector{Union{Int,Missing}}
    for index in skipmissing(given)
        1 <= index <= extent || refuse("the $name index $index is outside 1 to $extent")
    end
    return given
end

function entries(result::Snapshot, given_rows::AbstractVector, given_cols::AbstractVector)::Vector{Float64}
    is_complex(result) && refuse("the entries of a Hermitian X are complex; read \"x\" or \"u\" and \"s\"")
    rows = checked_indices("row", given_rows, result.size[1])
    cols = checked_indices("column", given_cols, result.size[2])
    fields = result.fields
    values = haskey(fields, :x) ? dense_entries(fields[:x], rows, cols) : factored_entries(factors(result)..., rows, cols)
    if !haskey(fields, :row_biases)
        any(ismissing, rows) || any(ismissing, cols) || return values
        refuse("an index is missing, which only a completion can predict")
    end
    biases = fields[:mean] .+ biases_at(fields[:row_biases], rows) .+ biases_at(fields[:col_biases], cols)
    return clamp.(INVERSE_LINKS[fields[:loss]].(biases .+ values), fields[:range]...)
end

# In each of these, a row or column that was never seen counts as zero.
biases_at(biases::Vector, indices::Vector)::Vector{Float64} = [ismissing(k) ? 0.0 : biases[k] for k in indices]

dense_entries(x::Matrix, rows::Vector, cols::Vector)::Vector{Float64} =
    [ismissing(i) || ismissing(j) ? 0.0 : x[i, j] for (i, j) in zip(rows, cols)]

function factored_entries(u::Matrix, s::Vector, v::Matrix, rows::Vector, cols::Vector)::Vector{Float64}
    values = zeros(length(rows))
    for k in eachindex(s), (at, (i, j)) in enumerate(zip(rows, cols))
        ismissing(i) || ismissing(j) || (values[at] += u[i, k] * s[k] * v[j, k])
    end
    return values
end
