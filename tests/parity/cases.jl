# The cases of cases.txt in Julia.
using Logging, Printf, Serialization, SpecOpt

function table(first, rows, cols, has_gaps = true)
    signal(i, j) = (i * 7 % 11 - 5) * (j * 3 % 7 - 3) / 8 + (i * 5 % 13 - 6) * (j * 2 % 5 - 2) / 16
    noise(i, j) = ((i * i * 31 + j * j * 17 + i * j) % 19 - 9) / 64
    is_gap(i, j) = has_gaps && (3i + 5j + i * j) % 11 == 0
    return [is_gap(i, j) ? NaN : signal(i, j) + noise(i, j) for i in first:first+rows-1, j in 0:cols-1]
end

function copied(result)
    stream = IOBuffer()
    serialize(stream, result)
    return deserialize(seekstart(stream))
end

"Each variable in turn, and then each term's point."
function in_variables(task, options)
    data, terms = table(0, 6, 6, false), []
    if task == "two-variables"
        X, Y = Variable(6, 6; penalty = :nuclear, weight = 1), Variable(2)
        f1 = Misfit(X + MatrixMap(table(3, 36, 2, false); shape = (6, 6))(Y), table(0, 6, 6))
    elseif task == "terms-on-images"
        X, Y = Variable(6, 6), Variable(6, 6; structure = :general, ridge = 1)
        f1 = Misfit(X + Y, data)
        terms = [Spectral(X - 0.5Y; penalty = :nuclear, weight = 0.25), Semidefinite(X + 1), GroupNorm(Y, 0.125; dims = 2),
                 Ball(data - Y, 4)]
    else
        X = Variable(6, 6; penalty = :schatten, weight = 0.5, shape = 1.5)
        Y = Variable(6, 6; penalty = :nuclear, weight = [1, 0.5])
        f1 = Misfit(X + Y, data)
    end
    result = solve(f1; subject_to = terms, options...)
    return vcat(vec(result[X].x), vec(result[Y].x), (vec(result.images[k]) for k in eachindex(terms))...)
end

function answer(task, options)
    data, more = table(0, 30, 12), table(40, 3, 12)
    fit(given = data; extra...) = complete(given; options..., extra...)
    solved(f1 = data; extra...) = solve(f1; penalty = :nuclear, weight = 1, options..., extra...).s
    written(write, path) = (write(fit("table.csv"), path, "out.csv"); read("out.csv"))
    task == "complete" && return fit().s
    task == "read-file" && return predict(fit("table.csv"), "r7", "b")
    task == "fill" && return SpecOpt.fill_gaps(fit(), more)
    task == "fill-file" && return written(SpecOpt.fill_file, "table.csv")
    task == "predict-file" && return written(SpecOpt.predict_file, "pairs.csv")
    task == "new-rows" && return SpecOpt.predict_new_rows(fit(), more)
    task == "copy-and-fold-in" && return predict(SpecOpt.fold_in(copied(fit()), more), 32, 3)
    task == "recommend" && return SpecOpt.recommend(fit(), 1, 1).predictions
    task == "best-columns" && return SpecOpt.best_columns(fit(), 1, 1).predictions
    task == "symmetric" && return fit(table(0, 12, 12); symmetric = true).s
    task == "complex" && return fit(complex.(data, table(11, 30, 12))).s
    task == "intervals" && return SpecOpt.interval(fit(), 4, 5; level = 0.8).upper
    task == "imputations" && return SpecOpt.imputations(fit(), 2)[2]
    task == "features" && return predict(fit(row_features = table(0, 30, 2, false)), 1, 1)
    task == "robust-pca" && return robust_pca(data; options...).s
    task == "split" && return SpecOpt.split_frames(robust_pca(data; options...), more; dims = 1).s
    task == "start-from-factors" && return solved(start = (table(0, 30, 2, false), [2, 1], table(30, 12, 2, false)))
    task == "start-from-result" && return solved(start = solve(data; penalty = :nuclear, weight = 1))
    task == "progress" && return solved(progress = state -> state.iteration == 2)
    task == "entry-loss" && return solved(entry_loss = BatchLoss((p, observed) -> ((p - observed) .^ 2, 2 * (p - observed))))
    task == "product-map" && return solved(Misfit(ProductMap(table(5, 40, 30, false)), table(0, 40, 12)))
    task == "bounds" && return solved(subject_to = [Bounds(IdentityMap(), -1, 1)])
    task == "l1" && return solved(subject_to = [L1(IdentityMap(), 0.125)])
    task == "sdpa" && return solve_sdpa("cut.dat-s"; options...).objective
    task in ("two-variables", "terms-on-images", "schatten-and-weighted-nuclear") && return in_variables(task, options)
    error("no task $task")
end

disable_logging(Logging.Warn)
for line in eachline("cases.txt")
    words = split(line)
    options = [Symbol(name) => String(value) for (name, value) in split.(words[2:end], '=')]
    @printf("%s: %.9g\n", line, sum(((k - 1) % 7 + 1) * number for (k, number) in enumerate(answer(words[1], options))))
end
