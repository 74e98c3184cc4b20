function test_saved_models()
    folder = tempname();
    confirm_recursive_rmdir(false, 'local');
    cleanup = onCleanup(@() rmdir(folder, 's'));
    truth = randn(43, 2) * randn(2, 20);
    holed = truth;
    holed(rand(size(truth)) < 0.3) = NaN;
    holed(1, 1:3) = NaN;
    names = @(prefix, numbers) arrayfun(@(k) sprintf('%s%d', prefix, k), numbers, 'UniformOutput', false);
    cols = names('=c', 1:20);
    [U, s, V, info] = specopt_complete(holed(1:40, :), 'save', folder, 'row_ids', names('r', 1:40), 'col_ids', cols);
    assert(strcmp(info.loss, 'squared') && strcmp(info.scale, 'none') && ~isempty(strfind(info.choices, 'weight=')));

    [U2, s2, V2, opened] = specopt_load(folder);
    assert(isequal({U, s, V, info.residual, cols'}, {U2, s2, V2, opened.residual, opened.col_ids}));
    warning('off', 'specopt:unseen', 'local');
    [values, unseen] = specopt_predict(folder, {'r2', 'nobody'}, {'=c3', '=c3'});
    assert(unseen == 1 && norm(values - [info.predict(2, 3); info.mean + info.col_biases(3)]) < 1e-12);

    gaps = find(isnan(holed(1, :)));
    [~, order] = sort(truth(1, gaps), 'descend');
    assert(isequaln(specopt_best_columns(folder, 1, numel(gaps) + 1), [gaps(order), NaN]));

    specopt_load(folder, 'new', fliplr(holed(41:43, :)), 'row_ids', names('r', 41:43), 'col_ids', fliplr(cols), ...
                 'save', folder);
    [~, ~, ~, larger] = specopt_load(folder);
    assert(strcmp(larger.outcome, 'uncertified') && isinf(larger.residual));
    assert(norm(larger.predict(repmat(42, 1, 20), 1:20) - truth(42, :)) < 1e-4);

    for loss = {'poisson', 'logistic'}
        [~, ~, ~, info] = specopt_complete(double(truth > 0), 'loss', loss{1}, 'weight', 2, 'save', folder);
        assert(abs(info.predict(2, 3) - specopt_predict(folder, {'2'}, {'3'})) < 1e-12);
    end
    try
        specopt_load(fullfile(folder, 'absent'));
        assert(false);
    catch failure
        assert(strcmp(failure.identifier, 'specopt:io'));
    end
end
