# Finding the library, its errors, and handles that free themselves.

const LIBRARY = Ref{Ptr{Cvoid}}(C_NULL)

"Opens the library: `SPECOPT_LIBRARY` if that is set, or else the checkout's build, or else the system's."
function open_library()::Ptr{Cvoid}
    name = (Sys.iswindows() ? "specopt." : "libspecopt.") * Libdl.dlext
    checkout = normpath(@__DIR__, "..", "..")
    built = [joinpath(checkout, "target", "release", name), joinpath(checkout, "build", name)]
    given = get(ENV, "SPECOPT_LIBRARY", "")
    candidates = isempty(given) ? [built; "libspecopt.so.1"; name] : [given]
    for candidate in candidates
        library = Libdl.dlopen(candidate; throw_error = false)
        library === nothing || return library
    end
    error("SpecOpt cannot load its library; it tried $(join(candidates, ", ")). Run `make` in the specopt ",
          "checkout, or `make install`, or set SPECOPT_LIBRARY to the path of $name.")
end

# The library is opened on first use, so that the package precompiles without it.
function address(name::Symbol)::Ptr{Cvoid}
    LIBRARY[] == C_NULL && (LIBRARY[] = open_library())
    return Libdl.dlsym(LIBRARY[], name)
end

"A call that the library refused, with its `SPECOPT_ERROR_` code and its message."
struct SpecOptError <: Exception
    code::Int32
    message::String
end

Base.showerror(io::IO, error::SpecOptError) = print(io, "SpecOptError: ", error.message)

check(code::Int32)::Nothing = code == 0 ? nothing : throw(SpecOptError(code, unsafe_string(specopt_last_error())))

# No handle depends on another, so finalizers may run in any order.
mutable struct Handle
    pointer::Ptr{Cvoid}
end

Base.unsafe_convert(::Type{Ptr{Cvoid}}, handle::Handle) = handle.pointer
# A copy would outlive the finalizer. Handles that users see never change, so sharing one is as good.
Base.deepcopy_internal(handle::Handle, ::IdDict) = handle

"Frees a handle as soon as `work(handle)` ends, since the collector cannot see the memory behind it."
function consuming(work::Function, handle::Handle)
    try
        return work(handle)
    finally
        finalize(handle)
    end
end

"Owns what `create`, a C function whose last argument receives a handle, makes."
function own(create::Function, free::Function, arguments...)::Handle
    made = Ref{Ptr{Cvoid}}(C_NULL)
    check(create(arguments..., made))
    return finalizer(Handle(made[])) do handle
        free(handle.pointer)
        handle.pointer = C_NULL
    end
end

"The library's options, as `(name, default, help)`."
function options()::Vector{NamedTuple{(:name, :default, :help),NTuple{3,String}}}
    table, texts = [], [Ref{Cstring}() for _ in 1:3]
    while (check(specopt_options_describe(length(table), texts...)); texts[1][] != C_NULL)
        name, default, help = (unsafe_string(text[]) for text in texts)
        push!(table, (name = name, default = default, help = help))
    end
    return table
end
