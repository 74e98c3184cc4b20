function [tables, models] = run_CM_benchmark(model, solvers, hparams, names)
    % RUN_CM_BENCHMARK  Run several solvers on one CompModel.
    %   [TABLES, MODELS] = RUN_CM_BENCHMARK(MODEL, SOLVERS, HPARAMS, NAMES) takes a cell
    %   of solver handles. HPARAMS and NAMES are cells of the same length, or empty;
    %   MODEL may be a cell of models too. MODELS has one solved model for each name.
    %   TABLES has the fields fval, normV, iter, fn_iter, grad_iter, runtime, pdata,
    %   mdata and all: tables of one row in MATLAB, and structs in Octave.
    %   A benchmark's limits are deliberate, so reaching one raises no warning.
    %
    %   See also CompModel.
    if nargin < 3
        hparams = {};
    end
    if nargin < 4 || isempty(names)
        names = cellfun(@func2str, solvers, 'UniformOutput', false);
    end
    if numel(names) ~= numel(solvers) || ~any(numel(hparams) == [0, numel(solvers)]) || isempty(solvers)
        error('specopt:invalid', 'give one or more solvers, and as many hparams and names, or none');
    end
    % Each row: the table, its columns' prefix, and the model's property.
    columns = {'fval', 'fval_', 'f_at_x'; 'normV', 'normV_', 'norm_of_v'; 'iter', 'iter_', 'iter'
               'fn_iter', 'fn_iter_', 'fn_iter'; 'grad_iter', 'grad_iter_', 'grad_iter'; 'runtime', 't_', 'runtime'};
    previous = warning('off', 'specopt:limit');
    restore = onCleanup(@() warning(previous));
    for k = 1:numel(solvers)
        if iscell(model)
            current = model{k};
        else
            current = copy(model);
        end
        current.solver = solvers{k};
        if ~isempty(hparams)
            current.solver_hparams = hparams{k};
        end
        current.optimize();
        models.(names{k}) = current;
        for c = 1:size(columns, 1)
            tables.(columns{c, 1}).([columns{c, 2}, names{k}]) = current.(columns{c, 3});
        end
    end
    lower = [current.m, current.L, NaN];
    upper = [current.M, current.L, NaN];
    tables.pdata = struct('m', lower(1), 'M', upper(1));
    tables.mdata = struct('opt_tol', current.opt_tol, 'opt_type', char(current.opt_type));
    for part = [{'pdata'}, columns(:, 1)', {'mdata'}]
        for name = fieldnames(tables.(part{1}))'
            tables.all.(name{1}) = tables.(part{1}).(name{1});
        end
    end
    if ~exist('OCTAVE_VERSION', 'builtin')
        tables = structfun(@(row) struct2table(row, 'AsArray', true), tables, 'UniformOutput', false);
    end
end
