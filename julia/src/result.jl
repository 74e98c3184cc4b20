# Results, whose fields are read from the library when they are asked for.

# A copy holds the certificate up to this size, 80 MB. Past it that could dwarf the data.
const MOST_ENTRIES_COPIED = 10^7

"""
What a solve or a model found. `propertynames` lists its fields, which are those of the C header: `outcome` (a
`Symbol` such as `:converged`), `warnings` (a vector of sentences), `objective`, `residual`, `rank`, `x`, `certificate`,
`u`, `s`, `v`, the history, and whatever a model adds. A completion's `choices` are pairs of an option and its value.
`x` and `certificate` are formed only when they are read.

`serialize`, and so `pmap`, gives a copy that does all that the original does, except that one of over
$MOST_ENTRIES_COPIED entries has no `certificate`.
"""
struct Result
    source::Union{Handle,Snapshot}
end

source(result::Result)::Union{Handle,Snapshot} = getfield(result, :source)

Result(create::Function, arguments...) = Result(own(create, specopt_result_free, arguments...))

const COUNTS = (:rank, :iterations, :inner_iterations, :evaluations, :decompositions, :sweeps, :draws, :data_cols)
const NUMBERS = (:objective, :residual, :tolerance, :seconds, :initial_objective, :stepsize, :weight, :shape, :mean,
                 :validation_rmse, :row_shrinkage, :col_shrinkage, :huber_threshold, :sparse_weight, :violation,
                 :primal_residual, :rho, :lower_bound)
const TEXTS = (:outcome, :warnings, :penalty, :loss, :scale, :choices, :report)
const MATRICES = (:x, :certificate, :u, :v, :sparse)

Base.propertynames(result::Result, ::Bool = false)::Vector{Symbol} = field_names(source(result))
Base.getproperty(result::Result, name::Symbol) = read_field(source(result), name)

function field_names(result::Handle)::Vector{Symbol}
    names, name = Symbol[], Ref{Cstring}()
    GC.@preserve result while (check(specopt_result_name(result, length(names), name)); name[] != C_NULL)
        push!(names, Symbol(unsafe_string(name[])))
    end
    texts = [text for text in TEXTS if specopt_result_text(result, string(text), name) == SPECOPT_OK]
    return [texts; names; :multipliers_0 in names ? [:multipliers] : Symbol[]]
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
    name in (:outcome, :penalty, :loss, :scale) && return Symbol(replace(read_text(result, name), '-' => '_'))
    name == :choices && return Pair{String,String}[Pair(split(line, '=')...) for line in split(read_text(result, name))]
    name == :warnings && return Vector{String}(split(read_text(result, name), '\n'; keepempty = false))
    name == :multipliers &&
        return Array[read_field(result, field) for field in field_names(result) if startswith(string(field), "multipliers_")]
    rows, cols, doubles = extent(result, name)
    values = Vector{Float64}(undef, doubles)
    check(specopt_result_get(result, string(name), values, doubles))
    name in COUNTS && return Int(values[1])
    name in NUMBERS && return values[1]
    elements = doubles > rows * cols ? collect(reinterpret(ComplexF64, values)) : values
    return name in MATRICES || cols != 1 ? reshape(elements, rows, cols) : elements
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
