function cases()
    % The cases of cases.txt in MATLAB.
    warning('off', 'all');
    for line = strsplit(strtrim(fileread('cases.txt')), newline())
        words = strsplit(line{1}, {' ', '='});
        numbers = answer(words{1}, words(2:end));
        fprintf('%s: %.9g\n', line{1}, (mod(0:numel(numbers) - 1, 7) + 1) * numbers(:));
    end
end

function A = whole(first, rows, cols)
    [i, j] = ndgrid(first:first + rows - 1, 0:cols - 1);
    signal = (mod(i * 7, 11) - 5) .* (mod(j * 3, 7) - 3) / 8 + (mod(i * 5, 13) - 6) .* (mod(j * 2, 5) - 2) / 16;
    A = signal + (mod(i .* i * 31 + j .* j * 17 + i .* j, 19) - 9) / 64;
end

function A = gappy(first, rows, cols)
    [i, j] = ndgrid(first:first + rows - 1, 0:cols - 1);
    A = whole(first, rows, cols);
    A(mod(3 * i + 5 * j + i .* j, 11) == 0) = NaN;
end

function value = output(position, call, varargin)
    outputs = cell(1, position);
    [outputs{:}] = call(varargin{:});
    value = outputs{position};
end

function numbers = answer(task, options)
    data = gappy(0, 30, 12);
    new_rows = gappy(40, 3, 12);
    spectrum = @(varargin) output(2, @specopt_complete, varargin{:}, options{:});
    fit = @(varargin) output(4, @specopt_complete, varargin{:}, options{:});
    switch task
        case 'complete'
            numbers = spectrum(data);
        case 'read-file'
            numbers = specopt_predict(fit('table.csv'), {'r7'}, {'b'});
        case 'fill'
            numbers = specopt_fill(fit(data), new_rows);
        case 'fill-file'
            specopt_fill_file(fit('table.csv'), 'table.csv', 'out.csv');
            numbers = double(fileread('out.csv'));
        case 'predict-file'
            specopt_predict_file(fit('table.csv'), 'pairs.csv', 'out.csv');
            numbers = double(fileread('out.csv'));
        case 'new-rows'
            numbers = specopt_predict_new_rows(fit(data), new_rows);
        case 'copy-and-fold-in'
            info = fit(data);
            numbers = specopt_predict(output(4, @specopt_load, info.bytes, 'new', new_rows), 32, 3);
        case 'recommend'
            numbers = output(2, @specopt_recommend, fit(data), 1, 1);
        case 'best-columns'
            numbers = output(2, @specopt_best_columns, fit(data), 1, 1);
        case 'symmetric'
            numbers = spectrum(gappy(0, 12, 12), 'symmetric', true);
        case 'complex'
            numbers = spectrum(complex(data, gappy(11, 30, 12)));
        case 'intervals'
            numbers = output(2, @specopt_interval, fit(data), 4, 5, 0.8);
        case 'imputations'
            tables = specopt_imputations(fit(data), 2);
            numbers = tables{2};
        case 'features'
            numbers = specopt_predict(fit(data, 'row_features', whole(0, 30, 2)), 1, 1);
        case 'robust-pca'
            numbers = output(2, @specopt_robust_pca, data, options{:});
        case 'split'
            numbers = output(2, @specopt_split, output(4, @specopt_robust_pca, data, options{:}), new_rows, 1);
        case 'sdpa'
            info = output(3, @specopt_solve_sdpa, 'cut.dat-s', options{:});
            numbers = info.objective;
        case {'two-variables', 'terms-on-images', 'schatten-and-weighted-nuclear'}
            numbers = in_variables(task, options);
        otherwise
            given = problem(task, data);
            numbers = output(2, @specopt_solve, given{:}, 'penalty', 'nuclear', 'weight', 1, options{:});
    end
end

function numbers = in_variables(task, options)
    % Each variable in turn, and then each term's point.
    data = whole(0, 6, 6);
    terms = {};
    switch task
        case 'two-variables'
            X = specopt_variable([6, 6], 'penalty', 'nuclear', 'weight', 1);
            Y = specopt_variable(2);
            f1 = specopt_misfit(X + specopt_map('matrix', whole(3, 36, 2), [6, 6]) * Y, gappy(0, 6, 6));
        case 'terms-on-images'
            X = specopt_variable([6, 6]);
            Y = specopt_variable([6, 6], 'structure', 'general', 'ridge', 1);
            f1 = specopt_misfit(X + Y, data);
            terms = {specopt_spectral(X - 0.5 * Y, 'penalty', 'nuclear', 'weight', 0.25), ...
                     specopt_semidefinite(X + 1), specopt_group_norm(Y, 0.125, 2), specopt_ball(data - Y, 4)};
        otherwise
            X = specopt_variable([6, 6], 'penalty', 'schatten', 'weight', 0.5, 'shape', 1.5);
            Y = specopt_variable([6, 6], 'penalty', 'nuclear', 'weight', [1, 0.5]);
            f1 = specopt_misfit(X + Y, data);
    end
    info = output(4, @specopt_solve, f1, 'subject_to', terms, 'dense', true, options{:});
    numbers = [reshape(specopt_value(info, X), [], 1); reshape(specopt_value(info, Y), [], 1)];
    for k = 1:numel(terms)
        numbers = [numbers; info.images{k}(:)]; %#ok<AGROW>
    end
end

function given = problem(task, data)
    switch task
        case 'start-from-factors'
            given = {data, 'start', {whole(0, 30, 2), [2; 1], whole(30, 12, 2)}};
        case 'start-from-result'
            given = {data, 'start', output(4, @specopt_solve, data, 'penalty', 'nuclear', 'weight', 1)};
        case 'progress'
            given = {data, 'progress', @(state) state.iteration == 2};
        case 'entry-loss'
            given = {data, 'entry_loss', @(p, observed) deal((p - observed).^2, 2 * (p - observed))};
        case 'product-map'
            given = {specopt_misfit(specopt_map('product', whole(5, 40, 30)), gappy(0, 40, 12))};
        case 'bounds'
            given = {data, 'subject_to', specopt_bounds(specopt_map('identity'), -1, 1)};
        case 'l1'
            given = {data, 'subject_to', specopt_l1(specopt_map('identity'), 0.125)};
    end
end
