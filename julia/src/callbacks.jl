# Julia functions as C callbacks. These are top-level, since closure cfunctions fail on ARM, and they never throw.

"The user's functions during one call, and the first exception that any of them raised."
mutable struct Callbacks
    functions::Dict{Symbol,Any}
    # The element type and size of X, and of what f2 and h act on; `nothing` is a vector.
    element::DataType
    dims::Dims
    spectrum_dims::Union{Dims,Nothing}
    raised::Union{Some,Nothing}
end

Callbacks(functions::Pair...) = Callbacks(Dict{Symbol,Any}(functions...), Float64, (), nothing, nothing)

function shielded(work::Function, data::Ptr{Cvoid})::Int32
    callbacks = unsafe_pointer_to_objref(data)::Callbacks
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

function smooth(c::Callbacks, name::Symbol, x::Array, n::Int64, value::Reals, gradient::Reals)::Nothing
    height, slope = c.functions[name](x)
    ndims(x) == 2 && ndims(slope) == 2 && size(slope) != size(x) &&
        throw(DimensionMismatch("$name returned a gradient of size $(size(slope)); it must be $(size(x))"))
    unsafe_store!(value, height)
    store(name, gradient, n, eltype(x), slope)
end

call_f1(data::Opaque, x::Reals, n::Int64, value::Reals, gradient::Reals)::Int32 =
    shielded(c -> smooth(c, :f1, load(x, n, c.element, c.dims), n, value, gradient), data)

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
    catch
        callbacks.raised === nothing && rethrow()
    finally
        task.sticky = sticky
    end
    callbacks.raised === nothing || throw(something(callbacks.raised))
    return outcome
end
