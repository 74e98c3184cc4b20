# Results, whose fields are read from the library when they are asked for.

# A copy holds the certificate up to this size, 80 MB. Past it that could dwarf the data.
const MOST_ENTRIES_COPIED = 10^7

"Tells a variable from every other, in any process. Keys sort in the order that their variables were made."
const Key = NTuple{3,UInt64}

"""
What a solve or a model found. `propertynames` lists its fields, which are those of the C header: `outcome` (a
`Symbol` such as `:converged`), `warnings` (a vector of sentences), `objective`, `residual`, `rank`, `x`, `certificate`,
`u`, `s`, `v`, the history, and whatever a model adds. A completion's `choices` are pairs of an option and its value.
`x` and `certificate` are formed only when they are read.

`result[X]` has the `x`, `certificate`, `u`, `s`, `v` and `rank` of a [`Variable`](@ref), and `variables` lists those by
position, which is all that a folder or bytes keep. The result's own `x` is the first variable's. `multipliers` and `images`
have an array for each term. That in `images` is the term's point z, whose zeros and rank are exact.

`serialize`, and so `pmap`, gives a copy that does all that the original does, except that one of over
$MOST_ENTRIES_COPIED entries has no `certificate`.
"""
struct Result
    source::Union{Handle,Snapshot}
    # Those of the variables that were solved for.
    keys::Vector{Key}
end

source(result::Result)::Union{Handle,Snapshot} = getfield(result, :source)
variable_keys(result::Result)::Vector{Key} = getfield(result, :keys)

Result(create::Function, arguments...) = Result(own(create, specopt_result_free, arguments...), Key[])

const COUNTS = (:rank, :iterations, :inner_iterations, :evaluations, :decompositions, :sweeps, :draws, :data_cols)
const NUMBERS = (:objective, :residual, :tolerance, :seconds, :initial_objective, :stepsize, :weight, :shape, :mean,
                 :validation_rmse, :row_shrinkage, :col_shrinkage, :huber_threshold, :sparse_weight, :violation,
                 :primal_residual, :rho, :lower_bound)
const TEXTS = (:outcome, :method, :warnings, :penalty, :loss, :scale, :choices, :report)
const MATRICES = (:x, :certificate, :u, :v, :sparse)
const OF_A_VARIABLE = (:x, :certificate, :u, :s, :v, :rank)
const OF_EACH_TERM = (:multipliers, :images)

Base.propertynames(result::Result, ::Bool = false)::Vector{Symbol} = field_names(source(result))
Base.getproperty(result::Result, name::Symbol) =
    name == :variables ? [Found(result, k, false) for k in 1:count_variables(result)] : read_field(source(result), name)

count_variables(result::Result)::Int = hasproperty(result, :variables) ? read_field(source(result), :variables)[1] : 1

"One variable of a result. A general one has no factors."
struct Found
    result::Result
    position::Int
    is_vector::Bool
end

function field_of(found::Found, name::Symbol)::Symbol
    return count_variables(getfield(found, :result)) == 1 ? name : Symbol(name, '_', getfield(found, :position) - 1)
end

Base.propertynames(found::Found, ::Bool = false)::Vector{Symbol} =
    [name for name in OF_A_VARIABLE if hasproperty(getfield(found, :result), field_of(found, name))]

function Base.getproperty(found::Found, name::Symbol)
    hasproperty(found, name) || refuse("this variable has no '$name'; it has $(join(propertynames(found), ", "))")
    value = getproperty(getfield(found, :result), field_of(found, name))
    return getfield(found, :is_vector) && name in (:x, :certificate) ? vec(value) : value
end

Base.show(io::IO, found::Found) = print(io, "SpecOpt.Found(rank ", found.rank, ")")

function field_names(result::Handle)::Vector{Symbol}
    names, name = Symbol[], Ref{Cstring}()
    GC.@preserve result while (check(specopt_result_name(result, length(names), name)); name[] != C_NULL)
        push!(names, Symbol(unsafe_string(name[])))
    end
    texts = [text for text in TEXTS if specopt_result_text(result, string(text), name) == SPECOPT_OK]
    return [texts; names; Symbol[list for list in OF_EACH_TERM if Symbol(list, "_0") in names]]
end

"The rows, columns and doubles of a field."
function extent(result::Handle, name::Symbol)::NTuple{3,Int}
    sizes = [Ref{Int64}() for _ in 1:3]
    check(specopt_result_size(result, string(name), sizes...))
    return Tuple(size[] for size in sizes)
end

function read_text(result::Handle, name::Symbol)::String
    text = Ref{Cstring}()
    check(specopt_result_text(result, string(name), text))
    return GC.@preserve result unsafe_string(text[])
end

function read_field(result::Handle, name::Symbol)
    name in (:outcome, :method, :penalty, :loss, :scale) && return Symbol(replace(read_text(result, name), '-' => '_'))
    name == :choices && return Pair{String,String}[Pair(split(line, '=')...) for line in split(read_text(result, name))]
    name == :warnings && return Vector{String}(split(read_text(result, name), '\n'; keepempty = false))
    name in OF_EACH_TERM &&
        return Array[read_field(result, field) for field in field_names(result) if startswith(string(field), "$(name)_")]
    rows, cols, doubles = extent(result, name)
    values = Vector{Float64}(undef, doubles)
    check(specopt_result_get(result, string(name), values, doubles))
    # A numbered variable's field is of the same kind as the plain one.
    kind = Symbol(replace(string(name), r"_\d+$" => ""))
    kind in COUNTS && return Int(values[1])
    kind in NUMBERS && return values[1]
    elements = doubles > rows * cols ? collect(reinterpret(ComplexF64, values)) : values
    return kind in MATRICES || cols != 1 ? reshape(elements, rows, cols) : elements
end

"Runs a solve or a model as `calling` does, and logs the warnings of its result."
function solving(work::Function, callbacks::Callbacks; keywords...)::Result
    result = calling(work, callbacks; keywords...)
    # With no progress to return, the user's own exception says the most.
    callbacks.undefined !== nothing && result.outcome == :failed && result.iterations == 0 && throw(callbacks.undefined)
    for warning in result.warnings
        @warn warning
    end
    return result
end

size_of_x(result::Handle)::Dims{2} = extent(result, :x)[1:2]
is_complex(result::Handle)::Bool = extent(result, :x)[3] > prod(size_of_x(result))

Base.size(result::Result)::Dims{2} = size_of_x(source(result))
Base.broadcastable(result::Result) = Ref(result)

Base.show(io::IO, result::Result) = print(io, "SpecOpt.Result(", result.outcome, ", rank ", result.rank, ")")

function Base.show(io::IO, ::MIME"text/plain", result::Result)
    print(io, "SpecOpt.Result: ", join(size(result), "×"), " of rank ", result.rank)
    for name in intersect((:outcome, :objective, :residual, :tolerance, :penalty, :weight, :iterations, :seconds),
                          propertynames(result))
        value = getproperty(result, name)
        print(io, "\n  ", rpad(name, 11), value isa Float64 ? round(value; sigdigits = 7) : value)
    end
end

"""
    predict(result, row, col)
    predict(result, rows, cols)

Entries of X, without forming it; for a completion, the predictions, biases included. There, an index that is
`missing` stands for a row or column that was never seen.
"""
function predict(result::Result, rows::AbstractVector, cols::AbstractVector)::Vector
    length(rows) == length(cols) || throw(DimensionMismatch("rows and cols differ in length"))
    return entries(source(result), rows, cols)
end

function entries(result::Handle, rows::AbstractVector, cols::AbstractVector)::Vector
    # A negative index must not pass for the library's mark of an unseen one.
    indices(given) = Int64[ismissing(k) ? SPECOPT_UNSEEN : max(k, 0) for k in given]
    element, predictor = is_complex(result) ? (ComplexF64, specopt_result_predict_complex) : (Float64, specopt_result_predict)
    values = Vector{element}(undef, length(rows))
    GC.@preserve values check(predictor(result, length(values), indices(rows), indices(cols), 1, Reals(pointer(values))))
    return values
end

predict(result::Result, row::Union{Integer,Missing}, col::Union{Integer,Missing})::Number =
    predict(result, [row], [col])[1]
