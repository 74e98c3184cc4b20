# Julia functions as C callbacks. These are top-level, since closure cfunctions fail on ARM, and they never throw.

"The user's functions during one call, and the first exception that any of them raised."
mutable struct Callbacks
    functions::Dict{Symbol,Any}
    # The element type and size of X, and of what f2 and h act on; `nothing` is a vector.
    element::DataType
    dims::Dims
    spectrum_dims::Union{Dims,Nothing}
    # What a `FactoredLoss` last returned as its gradient; `nothing` outside its domain.
    gradient::Any
    raised::Union{Some,Nothing}
    # The last exception from f1 or f2 that the library was given as NaN.
    undefined::Union{DomainError,Nothing}
end

Callbacks(functions::Pair...) = Callbacks(Dict{Symbol,Any}(functions...), Float64, (), nothing, nothing, nothing, nothing)

callbacks_of(data::Ptr{Cvoid})::Callbacks = unsafe_pointer_to_objref(data)

function shielded(work::Function, data::Ptr{Cvoid})::Int32
    callbacks = callbacks_of(data)
    try
        # A Ctrl-C that came while the library ran is delivered here, where it can be caught.
        return reenable_sigint(() -> work(callbacks)) === true
    catch exception
        callbacks.raised = Some(exception)
        return 1
    end
end

# Copies, so that a function may keep its argument.
function load(x::Reals, n::Int64, element::DataType, dims::Union{Dims,Nothing})::Array
    values = collect(reinterpret(element, unsafe_wrap(Array, x, n)))
    return dims === nothing ? values : reshape(values, dims)
end

function store(name::Symbol, out::Reals, n::Int64, element::DataType, values)::Nothing
    out == C_NULL && return
    target = reinterpret(element, unsafe_wrap(Array, out, n))
    length(values) == length(target) ||
        throw(DimensionMismatch("$name returned $(length(values)) elements; it must return $(length(target))"))
    copyto!(target, values)
    return
end

"Whether the value is `Inf` or NaN, so that the gradient is not used."
function is_outside_domain(name::Symbol, value, gradient)::Bool
    (value == Inf || isnan(value)) && return true
    gradient === nothing && throw(ArgumentError("$name returned no gradient with the value $value; only Inf needs none"))
    return false
end

"""
The `(value, gradient)` that `evaluate()` returns, or NaN for a `DomainError`: f1 and f2 may be undefined outside the
domain of h, and the library decides whether that is a fault.
"""
function or_undefined(evaluate::Function, c::Callbacks)
    try
        return evaluate()
    catch exception
        exception isa DomainError || rethrow()
        c.undefined = exception
        return NaN, nothing
    end
end

refuses_nan(exception)::Bool =
    exception isa SpecOptError && exception.code == SPECOPT_ERROR_CALLBACK && occursin("NaN", exception.message)

function smooth(c::Callbacks, name::Symbol, x::Array, n::Int64, value::Reals, gradient::Reals)::Nothing
    height, slope = or_undefined(() -> c.functions[name](x), c)
    unsafe_store!(value, height)
    is_outside_domain(name, height, slope) && return
    ndims(x) == 2 && ndims(slope) == 2 && size(slope) != size(x) &&
        throw(DimensionMismatch("$name returned a gradient of size $(size(slope)); it must be $(size(x))"))
    store(name, gradient, n, eltype(x), slope)
end

call_f1(data::Opaque, x::Reals, n::Int64, value::Reals, gradient::Reals)::Int32 =
    shielded(c -> smooth(c, :f1, load(x, n, c.element, c.dims), n, value, gradient), data)

# A function barrier: the loop is compiled for each `loss`, so an entry costs no dynamic call.
function entry_losses(loss::F, predictions::Ptr{T}, observed::Ptr{T}, count::Int64, values::Reals,
                      derivatives::Ptr{T})::Nothing where {F,T}
    for k in 1:count
        value, derivative = loss(unsafe_load(predictions, k), unsafe_load(observed, k))
        unsafe_store!(values, value, k)
        is_outside_domain(:entry_loss, value, derivative) || unsafe_store!(derivatives, derivative, k)
    end
    return
end

"""
    BatchLoss(evaluate)

An `entry_loss` for [`solve`](@ref) that takes many entries at once: `evaluate(predictions, observed)` returns the vectors
`(values, derivatives)`.
"""
struct BatchLoss
    evaluate::Any
end

function entry_losses(loss::BatchLoss, predictions::Ptr{T}, observed::Ptr{T}, count::Int64, values::Reals,
                      derivatives::Ptr{T})::Nothing where {T}
    heights, slopes = loss.evaluate((copy(unsafe_wrap(Array, given, count)) for given in (predictions, observed))...)
    store(:entry_loss, values, count, Float64, heights)
    return store(:entry_loss, Reals(derivatives), count * (sizeof(T) ÷ sizeof(Float64)), T, slopes)
end

function call_entry_loss(data::Opaque, predictions::Reals, observed::Reals, count::Int64, values::Reals,
                         derivatives::Reals)::Int32
    return shielded(data) do c
        # One `try` serves all the entries. Those that a `DomainError` leaves unwritten stay NaN.
        fill!(unsafe_wrap(Array, values, count), NaN)
        numbers = Ptr{get(c.functions, :image_element, c.element)}
        or_undefined(c) do
            entry_losses(c.functions[:entry_loss], numbers(predictions), numbers(observed), count, values, numbers(derivatives))
        end
    end
end

"The rows and columns of X; a vector is one column."
matrix_size(dims::Dims)::Dims{2} = length(dims) == 1 ? (dims[1], 1) : dims

doubles_in(element::DataType, dims::Dims{2})::Int64 = prod(dims) * (sizeof(element) ÷ sizeof(Float64))

load_matrix(x::Reals, element::DataType, dims::Dims{2})::Matrix = load(x, doubles_in(element, dims), element, dims)

function factored_value(c::Callbacks, rank::Int64, u::Reals, s::Reals, v::Reals, value::Reals)::Nothing
    rows, cols = matrix_size(c.dims)
    U = load_matrix(u, c.element, (rows, Int(rank)))
    V = load_matrix(v, c.element, (cols, Int(rank)))
    height, gradient = or_undefined(() -> c.functions[:f1].evaluate(U, load(s, rank, Float64, nothing), V), c)
    unsafe_store!(value, height)
    c.gradient = is_outside_domain(:f1, height, gradient) ? nothing : gradient
    return
end

function gradient_product(c::Callbacks, transposed::Bool, width::Int, block::Reals, out::Reals)::Nothing
    c.gradient === nothing && return
    rows, cols = transposed ? reverse(matrix_size(c.dims)) : matrix_size(c.dims)
    B = load_matrix(block, c.element, (cols, width))
    product = transposed ? c.gradient' * B : c.gradient * B
    expected = (rows, width)
    (size(product, 1), size(product, 2)) == expected ||
        throw(DimensionMismatch("a product with the gradient of f1 has size $(size(product)); it must be $expected"))
    store(:f1, out, doubles_in(c.element, expected), c.element, product)
end

call_factors(data::Opaque, rank::Int64, u::Reals, s::Reals, v::Reals, value::Reals)::Int32 =
    shielded(c -> factored_value(c, rank, u, s, v, value), data)

call_product(data::Opaque, transposed::Int32, width::Int64, block::Reals, out::Reals)::Int32 =
    shielded(c -> gradient_product(c, transposed != 0, Int(width), block, out), data)

call_f2(data::Opaque, x::Reals, n::Int64, value::Reals, gradient::Reals)::Int32 =
    shielded(c -> smooth(c, :f2, load(x, n, Float64, c.spectrum_dims), n, value, gradient), data)

call_h(data::Opaque, x::Reals, n::Int64, value::Reals)::Int32 =
    shielded(c -> unsafe_store!(value, c.functions[:h](load(x, n, Float64, c.spectrum_dims))), data)

call_prox(data::Opaque, x::Reals, n::Int64, step::Float64, out::Reals)::Int32 =
    shielded(c -> store(:prox, out, n, Float64, c.functions[:prox](load(x, n, Float64, c.spectrum_dims), step)), data)

call_projection(data::Opaque, x::Reals, n::Int64, out::Reals)::Int32 =
    shielded(c -> store(:projection, out, n, c.element, c.functions[:projection](load(x, n, c.element, c.dims))), data)

apply(name::Symbol, data::Opaque, x::Reals, n::Int64, out::Reals, m::Int64)::Int32 =
    shielded(c -> store(name, out, m, ComplexF64, c.functions[name](load(x, n, ComplexF64, nothing))), data)

call_forward(data::Opaque, x::Reals, n::Int64, out::Reals, m::Int64)::Int32 = apply(:forward, data, x, n, out, m)
call_adjoint(data::Opaque, x::Reals, n::Int64, out::Reals, m::Int64)::Int32 = apply(:adjoint, data, x, n, out, m)

function call_progress(data::Opaque, iteration::Int64, objective::Float64, residual::Float64, rank::Int64,
                       seconds::Float64)::Int32
    state = (iteration = iteration, objective = objective, residual = residual, rank = rank, seconds = seconds)
    return shielded(c -> c.functions[:progress](state), data)
end

call_log(data::Opaque, line::Cstring)::Int32 = shielded(_ -> println(stderr, unsafe_string(line)), data)

"""
Runs `work(options, user_data)` with the keywords as options. Ctrl-C waits for the next callback, and an exception
from a callback is thrown again once the library has returned.
"""
function calling(work::Function, callbacks::Callbacks; progress = _ -> false, verbose::Bool = false, keywords...)
    callbacks.functions[:progress] = progress
    options, data = own(specopt_options_new, specopt_options_free), pointer_from_objref(callbacks)
    for (name, value) in keywords
        check(specopt_options_set(options, string(name), value isa AbstractFloat ? string(Float64(value)) : string(value)))
    end
    watcher = @cfunction(call_progress, Int32, (Opaque, Int64, Float64, Float64, Int64, Float64))
    check(specopt_options_set_progress(options, watcher, data))
    verbose && check(specopt_options_set_log(options, @cfunction(call_log, Int32, (Opaque, Cstring)), data))
    # A callback that yields, as printing does, must not come back on another thread.
    task = current_task()
    sticky, task.sticky = task.sticky, true
    outcome = try
        GC.@preserve callbacks disable_sigint(() -> work(options, data))
    catch exception
        if callbacks.raised === nothing
            callbacks.undefined !== nothing && refuses_nan(exception) && throw(callbacks.undefined)
            rethrow()
        end
    finally
        task.sticky = sticky
    end
    callbacks.raised === nothing || throw(something(callbacks.raised))
    return outcome
end
