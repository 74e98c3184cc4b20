@testset "a saved model predicts, ranks and takes new rows" begin
    whole = randn(43, 2) * randn(2, 20)
    data = ifelse.(rand(43, 20) .< 0.3, missing, whole)
    data[1, 1:3] .= missing
    rows, cols = ["r$i" for i in 1:43], ["=é$j" for j in 1:20]
    model = complete(data[1:40, :]; ids = (rows[1:40], cols))
    @test model.scale == :none && "loss" in first.(model.choices)
    @test all(value -> value isa Float64, (model.validation_rmse, model.row_shrinkage, model.col_shrinkage))
    @test complete(data; loss = :huber, huber_threshold = 2, weight = 1).huber_threshold === 2.0
    mktempdir() do folder
        SpecOpt.save(folder, model)
        opened = SpecOpt.load(folder)
        @test opened.x == model.x && SpecOpt.ids(opened) == (rows = rows[1:40], cols = cols)
        @test predict(opened, "r2", "=é3") == predict(model, 2, 3)
        @test (@test_logs (:warn, r"1 of the 1") predict(opened, "nobody", "=é3")) == predict(model, missing, 3)
        gaps = findall(ismissing, data[1, :])
        @test SpecOpt.best_columns(opened, 1, 99).cols == sort(gaps; by = j -> -whole[1, j])

        larger = SpecOpt.fold_in(opened, data[41:43, end:-1:1]; ids = (rows[41:43], reverse(cols)))
        @test larger.outcome == :uncertified && norm(predict.(larger, "r42", cols) - whole[42, :]) < 1e-4
        @test_throws SpecOptError SpecOpt.load(joinpath(folder, "absent"))
    end
end
