# Saved models, and a model's use on ids and on new rows. These names are common ones, so they are not exported.

function handle(result::Result)::Handle
    source(result) isa Handle || refuse("a result that version 1.1 serialised only predicts by index; fit it again")
    return source(result)
end

"""
    SpecOpt.save(folder, result)

Writes a result into a folder, in place of any that is there. A failure leaves the earlier one whole.
"""
save(folder::AbstractString, result::Result)::Nothing = check(specopt_result_write(handle(result), folder))

"""
    SpecOpt.load(folder) -> Result

Opens a saved result, which predicts the same bits as the one that was written.
"""
load(folder::AbstractString)::Result = Result(specopt_result_read, folder)

"""
    SpecOpt.to_bytes(result; certificate = false) -> Vector{UInt8}

The whole result, for [`SpecOpt.from_bytes`](@ref) in any language. The certificate has the size of X in full.
"""
function to_bytes(result::Result; certificate::Bool = false)::Vector{UInt8}
    count = Ref{Int64}()
    check(specopt_result_count_bytes(handle(result), certificate, count))
    bytes = Vector{UInt8}(undef, count[])
    check(specopt_result_to_bytes(handle(result), certificate, bytes, length(bytes)))
    return bytes
end

"""
    SpecOpt.from_bytes(bytes) -> Result

Opens what [`SpecOpt.to_bytes`](@ref) gave, in this version or an earlier one.
"""
from_bytes(bytes::AbstractVector{UInt8})::Result =
    Result(specopt_result_from_bytes, convert(Vector{UInt8}, bytes), length(bytes))

"Marks a result's bytes in a stream, since a handle means nothing in another process."
struct Packed end

"Marks the keys of a result's variables, which the rest of it follows."
struct Keyed end

function has_large_factors(result::Handle)::Bool
    factored = [Symbol('x', string(name)[2:end]) for name in field_names(result) if occursin(r"^u(_\d+)?$", string(name))]
    return any(name -> prod(extent(result, name)[1:2]) > MOST_ENTRIES_COPIED, factored)
end

function Serialization.serialize(stream::AbstractSerializer, result::Result)
    if !isempty(variable_keys(result))
        Serialization.serialize_type(stream, Keyed)
        serialize(stream, variable_keys(result))
    end
    is_snapshot = source(result) isa Snapshot
    Serialization.serialize_type(stream, is_snapshot ? Result : Packed)
    serialize(stream, is_snapshot ? source(result) : to_bytes(result; certificate = !has_large_factors(source(result))))
end

Serialization.deserialize(stream::AbstractSerializer, ::Type{Packed})::Result = from_bytes(deserialize(stream))
Serialization.deserialize(stream::AbstractSerializer, ::Type{Result})::Result = Result(deserialize(stream), Key[])

function Serialization.deserialize(stream::AbstractSerializer, ::Type{Keyed})::Result
    variables = deserialize(stream)
    return Result(source(deserialize(stream)), variables)
end

"""
    SpecOpt.fold_in(result, data; weights, ids) -> Result

A completion with the rows of `data` added, each fitted to its own entries. The arguments are as in [`complete`](@ref).
If both have `ids`, columns are matched by id, and only rows with new ids are added.
"""
function fold_in(result::Result, data::AbstractMatrix; weights::Union{AbstractMatrix,Nothing} = nothing, ids = nothing)::Result
    return consuming(observe(data, weights)) do observations
        set_ids(observations, ids)
        solving((options, _) -> Result(specopt_result_fold_in, handle(result), observations, options), Callbacks())
    end
end

"""
    SpecOpt.predict_new_rows(result, data; weights, ids) -> Matrix

What [`SpecOpt.fold_in`](@ref) would predict in every column for each row of `data`, without making a model.
"""
function predict_new_rows(result::Result, data::AbstractMatrix; weights::Union{AbstractMatrix,Nothing} = nothing, ids = nothing)::Matrix
    values = Matrix{typeof(predict(result, 1, 1))}(undef, size(data, 1), size(result)[2])
    count = sizeof(values) ÷ sizeof(Float64)
    consuming(observe(data, weights)) do rows
        set_ids(rows, ids)
        GC.@preserve values check(specopt_result_predict_new_rows(handle(result), rows, C_NULL, Reals(pointer(values)), count))
    end
    return values
end

"""
    SpecOpt.best_columns(result, row, count) -> (cols, predictions)

The `count` columns with the highest predictions among those in which `row` has no observation, best first.
"""
best_columns(result::Result, row::Integer, count::Integer)::NamedTuple = ranked(specopt_result_best_columns, result, row, count)

"""
    SpecOpt.recommend(result, row, count) -> (cols, predictions)

As [`SpecOpt.best_columns`](@ref), but ranked by the chance that `row` would choose a column and like it.
"""
recommend(result::Result, row::Integer, count::Integer)::NamedTuple = ranked(specopt_result_recommend, result, row, count)

function ranked(rank::Function, result::Result, row::Integer, count::Integer)::NamedTuple
    room = min(count, size(result)[2])
    cols, predictions, found = Vector{Int64}(undef, room), Vector{Float64}(undef, room), Ref{Int64}()
    check(rank(handle(result), row, 1, room, cols, predictions, found))
    return (cols = resize!(cols, found[]), predictions = resize!(predictions, found[]))
end

"""
    SpecOpt.ids(result) -> (rows, cols)

The ids of a completion's rows and columns, or `nothing` if it has none.
"""
function ids(result::Result)
    model = handle(result)
    function id(axis::Integer, position::Integer)::Union{String,Nothing}
        text = Ref{Cstring}()
        check(specopt_result_id(model, axis, position, 1, text))
        return text[] == C_NULL ? nothing : GC.@preserve model unsafe_string(text[])
    end
    id(SPECOPT_ROWS, 1) === nothing && return nothing
    rows, cols = size(result)
    return (rows = String[id(SPECOPT_ROWS, k) for k in 1:rows], cols = String[id(SPECOPT_COLS, k) for k in 1:cols])
end

"""
    predict(result, row_id, col_id)
    predict(result, row_ids, col_ids)

A completion's predictions by id. An id that was never seen gets the effects that are known, with a warning.
"""
function predict(result::Result, rows::AbstractVector{<:AbstractString}, cols::AbstractVector{<:AbstractString})::Vector{Float64}
    length(rows) == length(cols) || throw(DimensionMismatch("rows and cols differ in length"))
    values, unseen = Vector{Float64}(undef, length(rows)), Ref{Int64}()
    check(specopt_result_predict_ids(handle(result), length(values), Vector{String}(rows), Vector{String}(cols), values, unseen))
    unseen[] > 0 && @warn "$(unseen[]) of the $(length(values)) pairs have an id that was never seen."
    return values
end

predict(result::Result, row::AbstractString, col::AbstractString)::Float64 = predict(result, [row], [col])[1]

"""
    SpecOpt.fill_gaps(result, data; ids) -> Matrix

`data` with a completion's prediction in each gap. A row is the model's own only if it holds the values that were fitted;
any other is fitted to its entries. If both have `ids`, columns are matched by id.
"""
function fill_gaps(result::Result, data::AbstractMatrix; ids = nothing)::Matrix
    values = Matrix{typeof(predict(result, 1, 1))}(undef, size(data))
    unseen = Ref{Int64}()
    consuming(observe(data, nothing)) do observations
        set_ids(observations, ids)
        count = sizeof(values) ÷ sizeof(Float64)
        GC.@preserve values check(specopt_result_fill(handle(result), observations, C_NULL, Reals(pointer(values)), count, unseen))
    end
    unseen[] > 0 && @warn "$(unseen[]) of the columns were never seen."
    return values
end

"""
    SpecOpt.split_frames(result, data; dims = 2) -> Result

A robust PCA's `x` and `sparse` for new frames, which are the columns of `data`, or its rows if `dims` is 1.
"""
function split_frames(result::Result, data::AbstractMatrix; dims::Integer = 2)::Result
    axis = (SPECOPT_ROWS, SPECOPT_COLS)[dims]
    return Result(specopt_result_split, handle(result), axis, size(data)..., doubles(data))
end
