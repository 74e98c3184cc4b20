# Julia functions as C callbacks. These are top-level, since closure cfunctions fail on ARM, and they never throw.

"The user's functions during one call, and the first exception that any of them raised."
mutable struct Callbacks
    functions::Dict{Symbol,Any}
    # The element type and size of X, or of the first variable.
    element::DataType
    dims::Dims
    # Held for as long as the library may call them.
    parts::Vector{Any}
    # What a `FactoredLoss` last returned as its gradient; `nothing` outside its domain.
    gradient::Any
    raised::Union{Some,Nothing}
    # The last exception from f1 or f2 that the library was given as NaN.
    undefined::Union{DomainError,Nothing}
end

Callbacks(functions::Pair...) = Callbacks(Dict{Symbol,Any}(functions...), Float64, (), [], nothing, nothing, nothing)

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

"One variable, map or term of a call, with whatever its callbacks need."
mutable struct Part
    # That of the call.
    data::Opaque
    content::NamedTuple
end

"A pointer that is good for as long as the call's callbacks are."
function user_data(part::Part)::Opaque
    push!(callbacks_of(part.data).parts, part)
    return pointer_from_objref(part)
end

function shielded_part(work::Function, data::Opaque)::Int32
    part = unsafe_pointer_to_objref(data)::Part
    return shielded(c -> work(c, part.content), part.data)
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

load(x::Reals, layout::Layout)::Array = load(x, doubles_in(layout.element, layout.dims), layout.element, layout.dims)

function store(name::Symbol, out::Reals, layout::Layout, values)::Nothing
    ndims(values) < 2 || rows_and_rest(size(values)) == rows_and_rest(layout.dims) ||
        throw(DimensionMismatch("$name returned the size $(size(values)); it must return $(layout.dims)"))
    return store(name, out, doubles_in(layout.element, layout.dims), layout.element, values)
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

function smooth(c::Callbacks, name::Symbol, f, x::Array, n::Int64, value::Reals, gradient::Reals)::Nothing
    height, slope = or_undefined(() -> f(x), c)
    unsafe_store!(value, height)
    is_outside_domain(name, height, slope) && return
    ndims(x) == 2 && ndims(slope) == 2 && size(slope) != size(x) &&
        throw(DimensionMismatch("$name returned a gradient of size $(size(slope)); it must be $(size(x))"))
    store(name, gradient, n, eltype(x), slope)
end

call_f1(data::Opaque, x::Reals, n::Int64, value::Reals, gradient::Reals)::Int32 =
    shielded(c -> smooth(c, :f1, c.functions[:f1], load(x, n, c.element, c.dims), n, value, gradient), data)

"For an f1 of a list of variables, which the library holds one after another."
function call_joined_f1(data::Opaque, x::Reals, ::Int64, value::Reals, gradient::Reals)::Int32
    return shielded_part(data) do c, part
        offsets = cumsum([0; [prod(layout.dims) * sizeof(layout.element) for layout in part.layouts]])
        arrays = [load(x + offset, layout) for (offset, layout) in zip(offsets, part.layouts)]
        height, slopes = or_undefined(() -> part.f1(arrays...), c)
        unsafe_store!(value, height)
        (is_outside_domain(:f1, height, slopes) || gradient == C_NULL) && return
        slopes isa Union{Tuple,AbstractVector} && length(slopes) == length(arrays) ||
            throw(ArgumentError("f1 must return its value and a tuple of $(length(arrays)) gradients, one for each variable"))
        for (k, layout) in enumerate(part.layouts)
            store(Symbol("f1, as gradient $k,"), gradient + offsets[k], layout, slopes[k])
        end
    end
end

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

function factored_value(c::Callbacks, rank::Int64, u::Reals, s::Reals, v::Reals, value::Reals)::Nothing
    rows, cols = rows_and_rest(c.dims)
    U = load(u, Layout((rows, Int(rank)), c.element))
    V = load(v, Layout((cols, Int(rank)), c.element))
    height, gradient = or_undefined(() -> c.functions[:f1].evaluate(U, load(s, rank, Float64, nothing), V), c)
    unsafe_store!(value, height)
    c.gradient = is_outside_domain(:f1, height, gradient) ? nothing : gradient
    return
end

function gradient_product(c::Callbacks, transposed::Bool, width::Int, block::Reals, out::Reals)::Nothing
    c.gradient === nothing && return
    rows, cols = transposed ? reverse(rows_and_rest(c.dims)) : rows_and_rest(c.dims)
    B = load(block, Layout((cols, width), c.element))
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
