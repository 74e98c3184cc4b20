# Completes a matrix through ccall alone. Usage: julia bare_ccall.jl [path of libspecopt]
using Libdl

const LIBRARY = dlopen(get(ARGS, 1, joinpath(@__DIR__, "..", "build", "libspecopt")))
const Handle = Ptr{Cvoid}

c(name::Symbol)::Ptr{Cvoid} = dlsym(LIBRARY, name)
check(code::Int32)::Bool = code == 0 || error(unsafe_string(ccall(c(:specopt_last_error), Cstring, ())))

truth = [sin(i) * cos(j) + 3 for i in 1:40, j in 1:30]
data = [(i * i + 3j * j + i * j) % 7 == 0 ? NaN : truth[i, j] for i in 1:40, j in 1:30]
data[5, 9] = NaN

observations, result, entry = Ref{Handle}(), Ref{Handle}(), Ref{Float64}()
check(ccall(c(:specopt_observations_from_dense), Int32, (Int64, Int64, Ptr{Float64}, Ptr{Float64}, Ref{Handle}),
            40, 30, data, C_NULL, observations))
try
    check(ccall(c(:specopt_complete), Int32, (Handle, Handle, Ref{Handle}), observations[], C_NULL, result))
finally
    ccall(c(:specopt_observations_free), Int32, (Handle,), observations[])
end
try
    # One entry, with indices that count from 1.
    check(ccall(c(:specopt_result_predict), Int32, (Handle, Int64, Ref{Int64}, Ref{Int64}, Int64, Ref{Float64}),
                result[], 1, 5, 9, 1, entry))
finally
    ccall(c(:specopt_result_free), Int32, (Handle,), result[])
end
println("predicted $(round(entry[]; digits = 3)), truly $(round(truth[5, 9]; digits = 3))")
