function test_copies()
    folder = tempname();
    mkdir(folder);
    confirm_recursive_rmdir(false, 'local');
    cleanup = onCleanup(@() rmdir(folder, 's'));
    a_saved_info_is_a_whole_model(folder);
    every_kind_of_info_reopens();
    the_arrays_of_version_1_1_predict();
end

function a_saved_info_is_a_whole_model(folder)
    truth = randn(23, 2) * randn(2, 10);
    holed = truth;
    holed(1, 1:2) = NaN;
    [U, s, V, info] = specopt_complete(holed(1:20, :));
    whole = info.mean + info.row_biases + info.col_biases' + U * diag(s) * V';
    file = fullfile(folder, 'info.bin');
    save('-binary', file, 'info');
    stored = load(file);
    copy = stored.info;
    assert(copy.predict([1, 2; 3, 4], [5, 6; 7, 8]), [whole(1, 5), whole(2, 6); whole(3, 7), whole(4, 8)], 1e-12);
    assert(copy.predict(3, ':'), whole(3, :)', 1e-12);
    assert(copy.predict(truth(1:20, 1) > 0, 2), whole(truth(1:20, 1) > 0, 2), 1e-12);
    assert(sort(specopt_best_columns(copy, 1, 2)), [1, 2]);

    [~, ~, ~, larger] = specopt_load(copy, 'new', truth(21:23, :), 'save', fullfile(folder, 'larger'));
    assert(larger.predict(22, 1:10), truth(22, :)', 1e-4);
    assert(specopt_predict(fullfile(folder, 'larger'), 22, 3), larger.predict(22, 3));

    assert(failure_of(@() copy.predict(21, 1)), 'specopt:invalid');
    assert(failure_of(@() copy.predict(-1, 1)), 'specopt:invalid');
    copy.bytes(100) = bitxor(copy.bytes(100), 1);
    assert(failure_of(@() specopt_predict(copy, 1, 1)), 'specopt:format');
end

function every_kind_of_info_reopens()
    D = randn(12, 1) * randn(1, 10) + 20 * eye(12, 10);
    A = randn(40, 4) + 1i * randn(40, 4);
    [~, ~, ~, split] = specopt_robust_pca(D);
    [~, ~, ~, general] = specopt_solve(D, 'structure', 'general', 'penalty', 'nuclear', 'weight', 1);
    [signal, phase] = specopt_phase_retrieval(A, abs(A * ones(4, 1)).^2);
    [~, ~, ~, copy] = specopt_load(split);
    assert(copy.sparse, split.sparse);
    [~, ~, ~, copy] = specopt_load(general.bytes);
    assert(copy.x, general.x);
    [~, ~, ~, copy] = specopt_load(phase);
    assert(copy.signal, signal);
end

function the_arrays_of_version_1_1_predict()
    stored = fullfile(fileparts(mfilename('fullpath')), '..', 'stored-1.1');
    for name = {'clipped', 'poisson', 'solve'}
        [U, s, V, info] = specopt_load(fullfile(stored, name{1}));
        fit = rmfield(info, {'bytes', 'predict'});
        [fit.u, fit.s, fit.v] = deal(U, s, V);
        [rows, cols] = find(true(8, 5));
        assert(specopt_predict(fit, rows, cols), load(fullfile(stored, [name{1}, '.txt'])), 1e-12);
    end
end

function identifier = failure_of(work)
    identifier = '';
    try
        work();
    catch failure
        identifier = failure.identifier;
    end
end
