"""
Nonconvex spectral optimisation with certified residuals: minimise f1(X) + f2(σ(X)) + h(σ(X)).

[`solve`](@ref) takes your own functions. [`complete`](@ref), [`robust_pca`](@ref) and [`phase_retrieval`](@ref)
need only data. Any other keyword is an option of the library; [`SpecOpt.options`](@ref) lists them.
"""
module SpecOpt

using Libdl
using LinearAlgebra: UniformScaling, mul!
using Serialization
using SparseArrays

export solve, complete, robust_pca, phase_retrieval, predict, BatchLoss, FactoredLoss, Masks, Operator, SpecOptError
export Variable, Bounds, L1, GroupNorm, Ball, Semidefinite, Spectral, Term, solve_sdpa
export Misfit, Linear, IdentityMap, DiagonalMap, EntriesMap, ProductMap, MatrixMap, FunctionMap, OperatorMap

include("library.jl")
include("bindings.jl")
include("arrays.jl")
include("observations.jl")
include("callbacks.jl")
include("snapshot.jl")
include("result.jl")
include("images.jl")
include("variables.jl")
include("maps.jl")
include("f1.jl")
include("constraints.jl")
include("solve.jl")
include("models.jl")
include("saved.jl")
include("files.jl")
include("posterior.jl")

end
