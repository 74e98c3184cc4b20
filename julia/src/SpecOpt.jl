"""
Nonconvex spectral optimisation with certified residuals: minimise f1(X) + f2(σ(X)) + h(σ(X)).

[`solve`](@ref) takes your own functions. [`complete`](@ref), [`robust_pca`](@ref) and [`phase_retrieval`](@ref)
need only data. Any other keyword is an option of the library; [`SpecOpt.options`](@ref) lists them.
"""
module SpecOpt

using Libdl
using Serialization
using SparseArrays

export solve, complete, robust_pca, phase_retrieval, predict, BatchLoss, FactoredLoss, Masks, Operator, SpecOptError
export Bounds, L1, Term, solve_sdpa
export Misfit, Linear, IdentityMap, DiagonalMap, EntriesMap, ProductMap, MatrixMap, FunctionMap

include("library.jl")
include("bindings.jl")
include("callbacks.jl")
include("snapshot.jl")
include("result.jl")
include("solve.jl")
include("maps.jl")
include("constraints.jl")
include("models.jl")
include("saved.jl")
include("files.jl")
include("posterior.jl")

end
