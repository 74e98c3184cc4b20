using Distributed, LinearAlgebra, Random, Serialization, SparseArrays, SpecOpt, Test

const ROOT = normpath(@__DIR__, "..", "..")
Random.seed!(1)

struct Mine <: Exception end

soft(s, t) = sign.(s) .* max.(abs.(s) .- t, 0)
near(D) = X -> (norm(X - D)^2 / 2, X - D)

function julia_type(declaration)
    base = first(split(replace(declaration, r"\b(const|struct)\b|\*" => " ")))
    stars = count(==('*'), declaration) + endswith(base, "_fn") - (base == "char")
    known = Dict("int32_t" => Int32, "int64_t" => Int64, "uint64_t" => UInt64, "uint8_t" => UInt8, "double" => Float64,
                 "char" => Cstring)
    return foldl((inner, _) -> Ptr{inner}, 1:stars; init = get(known, base, Cvoid))
end

"An operator that is no array, and has only its products."
struct Wrapped{T}
    matrix::Matrix{T}
end
Base.size(A::Wrapped) = size(A.matrix)
Base.eltype(::Type{Wrapped{T}}) where {T} = T
Base.adjoint(A::Wrapped) = Wrapped(Matrix(A.matrix'))
LinearAlgebra.mul!(y::AbstractVector, A::Wrapped, x::AbstractVector) = mul!(y, A.matrix, x)

signature(returned, arguments) = Tuple(julia_type.([returned; filter(!=("void"), split(arguments, ','))]))

@testset "SpecOpt" begin
    @testset "the bindings are the header's" begin
        header = replace(read(joinpath(ROOT, "include", "specopt.h"), String), r"//.*" => "")
        declared = eachmatch(r"^(int32_t |const char \*)(specopt_\w+)\(([^;]*)\);"m, header)
        @test Dict(Symbol(m[2]) => signature(m[1], m[3]) for m in declared) == Dict(SpecOpt.FUNCTIONS)
        defined = eachmatch(r"#define (SPECOPT_(?!VERSION)\w+) (-?\d+)", header)
        @test Dict(Symbol(m[1]) => parse(Int, m[2]) for m in defined) == Dict(pairs(SpecOpt.CONSTANTS))
        callbacks = Dict("smooth" => SpecOpt.call_f1, "value" => SpecOpt.call_h, "prox" => SpecOpt.call_prox,
                         "project" => SpecOpt.call_projection, "progress" => SpecOpt.call_progress,
                         "log" => SpecOpt.call_log, "operator" => SpecOpt.call_forward,
                         "entry_loss" => SpecOpt.call_entry_loss, "factors" => SpecOpt.call_factors,
                         "product" => SpecOpt.call_product, "map" => SpecOpt.call_map)
        for m in eachmatch(r"typedef int32_t \(\*specopt_(\w+)_fn\)\(([^;]*)\);", header)
            # Only nc_opt's frameworks take a nonlinear constraint, and Julia does not offer them.
            m[1] == "pull_back" && continue
            @test hasmethod(pop!(callbacks, m[1]), signature("int32_t", m[2])[2:end])
        end
        @test isempty(callbacks) && SpecOpt.options()[1].name == "solver"
    end

    D = randn(8, 6)
    F = svd(D)

    @testset "a penalty without a shape has the library's" begin
        # Both are flat at 100. There SCAD is w² (a + 1) / 2, with a = 3.7, and MCP is w² a / 2, with a = 1.
        @test solve(fill(100.0, 1, 1); penalty = :scad, weight = 1).objective ≈ 2.35
        @test solve(fill(100.0, 1, 1); penalty = :mcp, weight = 1).objective ≈ 0.5
    end

    @testset "functions, with collections inside them, match the closed form" begin
        collecting(f) = (arguments...) -> (GC.gc(false); f(arguments...))
        result = solve(collecting(near(D)), size(D); f2 = collecting(s -> (norm(s)^2 / 2, s)), h = s -> norm(s, 1),
                       prox = collecting(soft), progress = _ -> GC.gc(), check = true, tol = 1e-10)
        @test result.outcome == :converged && result.x ≈ F.U * Diagonal(soft(F.S, 1) / 2) * F.Vt
        @test result.u * Diagonal(result.s) * result.v' ≈ result.x
        @test solve(D; penalty = :nuclear, weight = 1, ridge = 1, start = result, tol = 1e-10).x ≈ result.x
        @test solve(near([3.0, 0.5]), (2,); structure = :general, h = s -> norm(s, 1), prox = soft, tol = 1e-10).x ≈ [2, 0]
        H = Matrix(Hermitian(randn(ComplexF64, 4, 4) |> A -> A + A'))
        E = eigen(H)
        @test solve(near(H), (4, 4); structure = :hermitian, semidefinite = true, tol = 1e-10).x ≈
              E.vectors * Diagonal(max.(E.values, 0)) * E.vectors'
        @test occursin("converged", sprint(show, MIME"text/plain"(), result))
    end

    @testset "exceptions come back as themselves" begin
        @test_throws Mine solve(X -> throw(Mine()), (2, 2))
        @test_throws Mine solve(near(D), size(D); h = s -> 0, prox = (s, t) -> throw(Mine()), check = true)
        @test_throws InterruptException complete(D; progress = _ -> throw(InterruptException()))
        @test_throws DimensionMismatch solve(X -> (0, [1]), (2, 2))
        @test_throws SpecOptError solve(D; tolerance = 1)
        stopped = @test_logs (:warn, r"stopped") solve(D; penalty = :log_sum, weight = 1, shape = 2, progress = _ -> true, tol = 0)
        @test stopped.outcome == :stopped
    end

    @testset "warnings are logged and kept" begin
        limit = (time_limit = 0, tol = 0)
        for call in (() -> solve(D; penalty = :log_sum, weight = 1, limit...), () -> complete(D; limit...),
                     () -> robust_pca(D; limit...), () -> phase_retrieval(D[:, 1:2], D[:, 1] .^ 2; limit...))
            result = @test_logs (:warn, r"time_limit") match_mode = :any call()
            @test any(warning -> occursin("time_limit", warning), result.warnings)
        end
        @test (@test_logs solve(D)).warnings == String[]
        @test_logs @test_throws Mine solve(D; tol = 0, progress = _ -> throw(Mine()))
    end

    @testset "an unguarded logarithm solves under a bound in h" begin
        # sum(x - b * log(x)) is least at b.
        b = reshape([0.01, 0.3, 5], 3, 1)
        poisson(x) = (sum(x - b .* log.(x)), 1 .- b ./ x)
        entry_loss(x, y) = (x - y * log(x), 1 - y / x)
        bounded = (structure = :general, h = x -> all(x .>= 1e-3) ? 0.0 : Inf, prox = (x, _) -> max.(x, 1e-3),
                   start = fill(9.0, 3, 1), tol = 1e-9)
        @test solve(poisson, (3, 1); bounded...).x ≈ b rtol = 1e-6
        @test solve(b; entry_loss = entry_loss, bounded...).x ≈ b rtol = 1e-6

        @test_throws DomainError solve(poisson, (3, 1); structure = :general, start = -b)
        @test_throws DomainError solve(b; entry_loss = entry_loss, start = -b)
        @test_throws DomainError solve(FactoredLoss((U, s, V) -> (log(-1), b)), (3, 1))
        @test_throws DomainError solve(D; f2 = s -> (log(-1), s))
    end

    include("forms.jl")
    include("maps.jl")
    include("complex.jl")
    include("constraints.jl")

    truth = randn(60, 2) * randn(2, 50)
    seen = rand(60, 50) .< 0.5

    @testset "the models" begin
        for data in (sparse(truth .* seen), ifelse.(seen, truth, missing))
            @test predict.(complete(data), 1:60, (1:50)') ≈ truth rtol = 1e-4
        end
        @test_throws ArgumentError complete(sparse(truth .* seen)')
        copied = deepcopy(complete(truth))
        GC.gc()
        @test predict(copied, 2, 3) ≈ truth[2, 3] rtol = 1e-4
        errors = 20 * (rand(60, 50) .< 0.05)
        @test robust_pca(truth + errors).sparse ≈ errors
        x, A, masks = randn(ComplexF64, 8), randn(ComplexF64, 64, 8), cis.(2π * rand(8, 8))
        fourier = cis.(-2π * (0:7) * (0:7)' / 8) / sqrt(8)
        for (given, y) in ((A, A * x), (Operator(x -> A * x, y -> A'y, 8), A * x), (Masks(masks), fourier * (masks .* x)))
            found = phase_retrieval(given, abs2.(y)).signal
            @test found * sign(found'x) ≈ x rtol = 1e-6
        end
        for loss in (:amplitude, :poisson, :squared)
            result = phase_retrieval(A, [NaN; missing; abs2.(A * x)[3:end]]; loss = loss)
            @test result.signal * sign(result.signal'x) ≈ x rtol = 1e-6
            @test result.loss == deepcopy(result).loss == loss
            @test result.outliers == zeros(64)
        end
    end

    @testset "a sparse matrix may hold missing" begin
        rows, cols, values = findnz(sparse(truth .* seen))
        is_kept = rand(length(values)) .< 0.9
        holed = SparseMatrixCSC(60, 50, sparse(rows, cols, values).colptr, rows, ifelse.(is_kept, values, missing))
        without = sparse(rows[is_kept], cols[is_kept], values[is_kept], 60, 50)
        @test complete(holed).s == complete(without).s
        terms = (penalty = :nuclear, weight = 1)
        weights = SparseMatrixCSC(60, 50, holed.colptr, rows, abs.(nonzeros(holed)))
        @test solve(holed; weights = weights, terms...).s == solve(without; weights = abs.(without), terms...).s
    end

    include("copies.jl")
    include("saved.jl")
    include("variables.jl")

    @testset "the result equals that from the command" begin
        data = sparse((truth + 0.3 * randn(60, 50)) .* seen)
        mktempdir() do folder
            file = joinpath(folder, "data.txt")
            write(file, join((join(entry, ' ') for entry in zip(findnz(data)...)), '\n'))
            run(pipeline(`$(joinpath(ROOT, "build", "specopt")) fit $file -o $folder`; stdout = devnull, stderr = devnull))
            @test parse.(Float64, readlines(joinpath(folder, "s.mtx"))[3:end]) == complete(data).s
        end
    end

    @testset "a missing library says what to do, and the bare example runs" begin
        failure = withenv(() -> try SpecOpt.open_library() catch e; e end, "SPECOPT_LIBRARY" => "nowhere")
        @test occursin("nowhere", failure.msg) && occursin("make", failure.msg)
        printed = split(read(`$(Base.julia_cmd()) --startup-file=no $(joinpath(ROOT, "julia", "bare_ccall.jl"))`, String))
        @test printed[2] == printed[4] * ","
    end
end
