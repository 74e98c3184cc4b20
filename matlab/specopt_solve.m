function [U, s, V, info] = specopt_solve(f1, varargin)
    % SPECOPT_SOLVE  Minimise f1(X) + f2(sigma(X)) + h(sigma(X)), with built-in terms or your own.
    %   The answer is X = U * diag(S) * V'. INFO holds the outcome, the objective, the
    %   certified residual, the warnings and the history.
    %   There are four ways to give f1.
    %
    %   [U, S, V, INFO] = SPECOPT_SOLVE(A, NAME, VALUE, ...) sums a loss over the nonzeros
    %   of a sparse A, or the entries of a full A that are not NaN. Only a full A can hold
    %   an observed zero.
    %     'loss'        'squared' (the default), 'huber' with 'huber_threshold', 'logistic'
    %                   or 'poisson'
    %     'entry_loss'  a loss of your own, on columns of entries in no fixed order:
    %                   [values, derivatives] = loss(predictions, observed)
    %     'weights'     a matrix the size of A
    %
    %   SPECOPT_SOLVE(F1, [ROWS, COLS], NAME, VALUE, ...) takes an F1 from SPECOPT_MISFIT, with
    %   the same losses, or from SPECOPT_LINEAR. Leave the size out if F1 fixes it.
    %
    %   SPECOPT_SOLVE(F1, [ROWS, COLS], NAME, VALUE, ...) takes a handle on X in full:
    %       [value, gradient] = F1(X)
    %
    %   SPECOPT_SOLVE(F1, [ROWS, COLS], 'form', 'operator', NAME, VALUE, ...) takes a handle
    %   on factors, so that X is never formed while its rank is low:
    %       [value, G] = F1(U, s, V)
    %   s is a column that may be empty, and U and V need not be orthonormal. The gradient
    %   G is a matrix, usually sparse, or a handle: G(block, false) is the gradient times
    %   block, and G(block, true) is its conjugate transpose times block.
    %
    %   Outside its domain, a function may return the value Inf and any gradient, or none.
    %   Where h keeps X in a domain, f1 and f2 may be NaN or complex outside it.
    %   'progress' is a handle that gets a struct of the iteration, objective, residual, rank
    %   and seconds, and returns true to stop or false to go on.
    %   An error in a handle ends the solve, and is raised again as itself.
    %
    %   The other terms are zero unless they are given:
    %     'penalty'     'nuclear', 'log-sum', 'mcp', 'scad', 'geman', 'laplace', 'capped-l1',
    %                   'truncated-nuclear' or 'nuclear-ball', with its 'weight' and 'shape';
    %                   or 'simplex', 'fantope', 'log-det', 'entropy', 'spectral-norm' or
    %                   'spectral-ball', with its 'weight'
    %     'box'         [lower, upper] bounds each eigenvalue
    %     'f2'          [value, gradient] = f2(s); s may be unsorted or negative
    %     'h', 'prox'   value = h(s), and prox(s, t), the u that minimises
    %                   t * h(u) + norm(u - s)^2 / 2
    %     'ridge'       adds ridge * norm(X, 'fro')^2 / 2
    %     'ball'        requires norm(X, 'fro') <= ball
    %     'semidefinite'  true requires a symmetric or Hermitian X to be so
    %     'subject_to'  a cell of terms from SPECOPT_BOUNDS, SPECOPT_L1 and SPECOPT_TERM. With
    %                   them F1 may be [], and INFO has multipliers and violation
    %
    %   Settings:
    %     'structure'   'singular-values' (the default); 'complex', where X is, and a gradient is
    %                   df/dreal(X) + 1i * df/dimag(X); 'symmetric' or 'hermitian', where s
    %                   holds eigenvalues; or 'general', where f2 and h act on X itself, U, S
    %                   and V are empty, and the answer is INFO.x
    %     'start'       a matrix, factors {U, s, V}, or an earlier INFO, with its multipliers
    %     'check'       true tests your handles first, as against finite differences
    %     'curvature'   [m1, M1, m2, M2] for the solvers that need it; NaN is unknown
    %     'dense'       true adds X as INFO.x and, where there is one, INFO.certificate
    %     'verbose'     true prints the iteration table
    %   Any other name is an option of the library, such as 'solver', 'path' or 'tol'.
    %
    %   Example:
    %       A = randn(50, 2) * randn(2, 40);
    %       A(rand(size(A)) < 0.5) = NaN;
    %       [U, s, V] = specopt_solve(A, 'loss', 'huber', 'penalty', 'nuclear', 'weight', 1);
    %
    %   See also specopt_complete, specopt_robust_pca, specopt_phase_retrieval.
    if isempty(f1) && ~isempty(varargin) && isnumeric(varargin{1})
        shape = take_size(varargin);
        f1 = specopt_linear(sparse(shape(1), shape(2)));
    end
    if isstruct(f1) && ~(isscalar(f1) && any(isfield(f1, {'C', 'map'})))
        error('specopt:invalid', 'a struct for f1 must come from specopt_misfit or specopt_linear');
    elseif isstruct(f1) && (isempty(varargin) || ~isnumeric(varargin{1}))
        shape = size_fixed_by(f1);
        options = varargin;
    elseif isstruct(f1) || isa(f1, 'function_handle')
        [shape, options] = take_size(varargin);
    else
        shape = size(f1);
        options = varargin;
    end
    [structure, options] = take_option(options, 'structure', 'singular-values');
    code = structure_code(structure);
    is_general = strcmp(structure, 'general');
    is_complex = any(strcmp(structure, {'complex', 'hermitian'}));
    layout = struct('shape', shape, 'is_complex', is_complex, 'is_general', is_general);

    [request, options] = f1_request(f1, layout, options);
    request.structure = code;
    [request, options] = add_penalty(request, options);
    [request, options] = add_spectral_handles(request, layout, options);
    [terms, options] = take_option(options, 'subject_to', {});
    if ~iscell(terms)
        terms = {terms};
    end
    request.terms = cellfun(@(term) term_request(term, layout), terms, 'UniformOutput', false);
    [request, options] = add_start(request, layout, options);
    [request, options] = add_if_given(request, options, 'ridge', 1);
    [request, options] = add_if_given(request, options, 'ball', 1);
    [request, options] = add_if_given(request, options, 'box', 2);
    [request, options] = add_if_given(request, options, 'curvature', 4);
    for name = {'semidefinite', 'check', 'dense'}
        [is_on, options] = take_numbers(options, name{1}, false);
        if is_on
            request.(name{1}) = true;
        end
    end

    if is_general
        info = call_library('solve_general', request, options);
        [U, s, V] = deal([]);
    else
        answer = call_library('solve_general', request, options);
        U = answer.u;
        s = answer.s;
        V = answer.v;
        info = rmfield(answer, {'u', 's', 'v'});
    end
end

function [shape, options] = take_size(given)
    if isempty(given) || ~isnumeric(given{1}) || numel(given{1}) ~= 2 || any(mod(given{1}, 1) ~= 0)
        error('specopt:invalid', 'a handle for f1 must be followed by the size of X, [rows, cols]');
    end
    shape = reshape(double(given{1}), 1, 2);
    options = given(2:end);
end

function shape = size_fixed_by(f1)
    if isfield(f1, 'C')
        shape = size(f1.C);
        return
    end
    shape = call_library('size_of_x', mapped_request(f1, []), {});
    if any(shape == 0)
        error('specopt:invalid', 'this map does not fix the size of X; give [rows, cols] after f1');
    end
end

function code = structure_code(structure)
    % The constants of specopt.h.
    codes = {'singular-values', 200; 'singular_values', 200; 'general', 201; 'symmetric', 202
             'hermitian', 203; 'complex', 204};
    row = find(strcmp(structure, codes(:, 1)), 1);
    if isempty(row)
        error('specopt:invalid', 'structure must be singular-values, complex, symmetric, hermitian or general');
    end
    code = int64(codes{row, 2});
end

function [value, options] = take_numbers(options, name, default)
    [value, options] = take_option(options, name, default);
    value = full(as_real(name, value));
    if numel(value) ~= numel(default)
        error('specopt:invalid', '%s has %d elements; it must have %d', name, numel(value), numel(default));
    end
end

function [request, options] = add_if_given(request, options, name, count)
    if any(cellfun(@(given) isequal(given, name), options(1:2:end - 1)))
        [request.(name), options] = take_numbers(options, name, NaN(1, count));
    end
end

function [request, options] = add_penalty(request, options)
    [penalty, options] = take_option(options, 'penalty', '');
    [request.weight, options] = take_numbers(options, 'weight', NaN);
    [request.shape, options] = take_numbers(options, 'shape', NaN);
    if isempty(penalty) ~= isnan(request.weight)
        error('specopt:invalid', 'give both penalty and weight, or neither');
    end
    if ~ischar(penalty) && ~isstring(penalty)
        error('specopt:invalid', 'penalty must be a name; give a penalty of your own as f2, h and prox');
    end
    if ~isempty(penalty)
        request.penalty = char(penalty);
    end
end

function [request, options] = add_spectral_handles(request, layout, options)
    [f2, options] = take_handle(options, 'f2');
    [h, options] = take_handle(options, 'h');
    [prox, options] = take_handle(options, 'prox');
    if isempty(h) ~= isempty(prox)
        error('specopt:invalid', 'give both h and prox, or neither');
    end
    % A spectrum stays the column that it arrives as.
    shape = {};
    if layout.is_general
        shape = {layout.shape};
    end
    if ~isempty(f2)
        request.f2 = guarded(@(s, step) value_and_gradient('f2', f2, s, false), shape{:});
    end
    if ~isempty(h)
        request.h = guarded(@(s, step) deal(checked('h', h(s), [1, 1]), []), shape{:});
        request.prox = guarded(@(s, step) deal(0, checked('prox', prox(s, step), size(s))), shape{:});
    end
end

function [request, options] = add_start(request, layout, options)
    [start, options] = take_option(options, 'start', []);
    if isstruct(start)
        request = model_request(start, request);
    elseif iscell(start)
        if ~are_factors(start, layout)
            error('specopt:invalid', 'start must be factors {U, s, V} of size %s, and real if X is', ...
                  mat2str(layout.shape));
        end
        request.u0 = to_doubles(start{1}, layout.is_complex);
        request.s0 = full(double(start{2}));
        request.v0 = to_doubles(start{3}, layout.is_complex);
    elseif ~isempty(start)
        if ~isnumeric(start) || ~isequal(size(start), layout.shape)
            error('specopt:invalid', 'start must be a matrix of size %s', mat2str(layout.shape));
        end
        if ~layout.is_complex
            start = as_real('start', start);
        end
        request.x0 = to_doubles(start, layout.is_complex);
    end
end

function holds = are_factors(factors, layout)
    shape = layout.shape;
    fits = @(factor) isnumeric(factor) && (isreal(factor) || layout.is_complex);
    holds = numel(factors) == 3 && all(cellfun(fits, factors)) && isreal(factors{2});
    if holds
        width = numel(factors{2});
        holds = isequal(size(factors{1}), [shape(1), width]) && isequal(size(factors{3}), [shape(2), width]);
    end
end
