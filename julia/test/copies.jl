# Results that went through `serialize`, against the library's answers for the originals.

function round_trip(value)
    buffer = IOBuffer()
    serialize(buffer, value)
    return deserialize(seekstart(buffer))
end

"What `read()` returns, or the code with which it is refused."
answer(read) = try read() catch refusal; refusal isa SpecOptError ? refusal.code : rethrow() end

@testset "a copied result answers as the original does" begin
    D = randn(8, 6)
    truth = randn(20, 2) * randn(2, 15)
    seen = rand(20, 15) .< 0.7
    ratings = sparse(clamp.(round.(truth .+ 3), 1, 5) .* seen)
    H = randn(ComplexF64, 4, 4) |> A -> A + A'
    operator = FactoredLoss((U, s, V) -> near(truth)(U * Diagonal(s) * V'))
    shrunk = (penalty = :nuclear, weight = 1)
    originals = (complete(ratings; clip = true), complete(ratings; loss = :huber), complete(ratings; loss = :poisson),
                 complete(ratings / 5; loss = :logistic), complete(ratings; scale = :columns),
                 robust_pca(truth), solve(D; shrunk...),
                 solve(D; penalty = :nuclear, weight = 1e3), solve(near(D), size(D); structure = :general),
                 solve(near(H), (4, 4); structure = :hermitian), solve(operator, size(truth); shrunk...))
    for original in originals
        copied = deepcopy(round_trip(round_trip(original)))
        @test propertynames(copied) == propertynames(original) && size(copied) == size(original)
        @test sprint(show, MIME"text/plain"(), copied) == sprint(show, MIME"text/plain"(), original)
        for name in [propertynames(original); :misspelt]
            @test isequal(answer(() -> getproperty(copied, name)), answer(() -> getproperty(original, name)))
        end
        rows, cols = size(original)
        everywhere = (repeat(1:rows, cols), repeat(1:cols; inner = rows))
        for at in (everywhere, (missing, 2), (2, missing), (missing, missing), (0, 1), (-1, 1), (1, cols + 1))
            @test answer(() -> predict(copied, at...)) == answer(() -> predict(original, at...))
        end
    end

    solved = solve(D; shrunk..., tol = 1e-10)
    copied = round_trip(solved)
    fill!(copied.x, 0)
    @test solve(D; shrunk..., start = copied).initial_objective ≈ solved.objective
    @test solve(operator, size(truth); shrunk..., start = round_trip(originals[end])).x ≈ originals[end].x rtol = 1e-5
    @test_throws SpecOptError solve(Matrix(D'); start = copied)
end

@testset "a copied model is saved, and takes new rows" begin
    data = randn(23, 2) * randn(2, 10)
    model = complete(data[1:20, :]; weight = 1, ids = (string.("r", 1:20), string.("c", 1:10)))
    expected = predict(SpecOpt.fold_in(model, data[21:23, :]), 22, 3)
    for copied in (round_trip([model, model])[2], deepcopy(model), SpecOpt.from_bytes(SpecOpt.to_bytes(model)))
        @test predict(SpecOpt.fold_in(copied, data[21:23, :]), 22, 3) == expected
        mktempdir() do folder
            SpecOpt.save(folder, copied)
            @test predict(SpecOpt.load(folder), "r2", "c3") == predict(model, 2, 3)
        end
    end
    @test answer(() -> SpecOpt.from_bytes(SpecOpt.to_bytes(model)[1:end - 1])) == SpecOpt.SPECOPT_ERROR_FORMAT
end

@testset "results that version 1.1 serialised predict what they did" begin
    for (stored, predictions) in deserialize(joinpath(ROOT, "tests", "stored-1.1", "results.jls"))
        for result in (stored, round_trip(stored))
            @test predict.(result, 1:8, (1:5)') ≈ predictions rtol = 1e-12
            @test_throws SpecOptError predict(result, 9, 1)
        end
    end
end

@testset "a copy of a large result holds only its factors" begin
    data = sparse([1, 2, 3300], [1, 3200, 2], [9.0, 7.0, 5.0])
    shrunk = (penalty = :nuclear, weight = 1)
    original = solve(data; shrunk...)
    copied = round_trip(original)
    @test length(SpecOpt.to_bytes(copied; certificate = true)) < 10^6
    @test predict(copied, [1, 2, 3300], [1, 3200, 2]) ≈ [8, 6, 4] rtol = 1e-4
    @test copied.x[2, 3200] ≈ predict(original, 2, 3200)
    @test solve(data; shrunk..., start = copied).initial_objective ≈ original.objective
    @test_throws SpecOptError copied.certificate
end

@testset "a result comes back from pmap" begin
    truth = randn(60, 2) * randn(2, 50)
    worker = addprocs(1; exeflags = `--startup-file=no --project=$(Base.active_project())`)
    try
        remotecall_wait(Core.eval, worker[1], Main, :(using SpecOpt; nothing))
        @test predict(pmap(complete, [truth])[1], 2, 3) ≈ truth[2, 3] rtol = 1e-4
    finally
        rmprocs(worker)
    end
end
