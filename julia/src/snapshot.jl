# Results that version 1.1 serialised, which are their fields and no more. Nothing makes one now.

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
    name == :x || refuse("this result was too large to be serialised with its '$name'")
    u, s, v = factors(result)
    return (u .* s') * v'
end

"The library's completion with these arrays. A result of another kind is one with no effects."
function rebuilt(result::Snapshot)::Handle
    field(name::Symbol, absent) = get(result.fields, name, absent)
    rows, cols = result.size
    u, s, v = factors(result)
    effects = (field(:mean, 0.0), field(:row_biases, zeros(rows)), field(:col_biases, zeros(cols)))
    loss = haskey(result.fields, :mean) ? result.fields[:loss] : :squared
    return own(specopt_result_from_factors, specopt_result_free, rows, cols, length(s), u, s, v, effects...,
               string(loss), field(:range, (-Inf, Inf))...)
end

function entries(result::Snapshot, rows::AbstractVector, cols::AbstractVector)::Vector
    has_missing = any(ismissing, rows) || any(ismissing, cols)
    has_missing && !haskey(result.fields, :mean) && refuse("an index is missing, which only a completion can predict")
    haskey(result.fields, :u) && !is_complex(result) && return consuming(model -> entries(model, rows, cols), rebuilt(result))
    x, indices = read_field(result, :x), CartesianIndex.(rows, cols)
    checkbounds(Bool, x, indices) || refuse("an index is outside X, whose size is $(size(x))")
    return x[indices]
end
