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
    %   A problem that is written in variables from SPECOPT_VARIABLE has those, each with its own
    %   terms. They are in the order that they were made, unless they are listed in place of the
    %   size. A handle needs that list: SPECOPT_SOLVE(F1, {X, C}) calls
    %       [value, gradient_of_X, gradient_of_C] = F1(X, C)
    %   U, S and V are the first variable's. INFO.variables has a struct for each, which
    %   SPECOPT_VALUE and SPECOPT_FACTORS read.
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
    %                   'spectral-ball', with its 'weight'. 'schatten' is weight * sum(s.^shape).
    %                   'nuclear' also takes a vector of weights, for the values from the
    %                   largest down; the last serves all further ones
    %     'box'         [lower, upper] bounds each eigenvalue
    %     'f2'          [value, gradient] = f2(s); s may be unsorted or negative
    %     'h', 'prox'   value = h(s), and prox(s, t), the u that minimises
    %                   t * h(u) + norm(u - s)^2 / 2
    %     'ridge'       adds ridge * norm(X, 'fro')^2 / 2
    %     'ball'        requires norm(X, 'fro') <= ball
    %     'semidefinite'  true requires a symmetric or Hermitian X to be so
    %     'subject_to'  a cell of terms from SPECOPT_BOUNDS, SPECOPT_L1, SPECOPT_GROUP_NORM,
    %                   SPECOPT_BALL, SPECOPT_SEMIDEFINITE, SPECOPT_SPECTRAL and SPECOPT_TERM. With
    %                   them F1 may be [], and INFO has multipliers, violation and images: each
    %                   term's point z, whose zeros and rank are exact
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
    if isstruct(f1) && ~(isscalar(f1) && (isfield(f1, 'C') || all(isfield(f1, {'on', 'values'}))))
        error('specopt:invalid', 'a struct for f1 must come from specopt_misfit or specopt_linear');
    end
    [given, options] = take_size_or_list(varargin);
    [terms, options] = take_terms(options);
    variables = written_variables(f1, given, terms);
    is_written_in_variables = ~isempty(variables);
    if is_written_in_variables
        refuse_own_terms(options);
    else
        options = [{'structure', 'singular-values'}, options];
        [description, layout, options] = description_request(size_of_x(f1, given), options);
        variables = variable_node(description, layout);
    end
    if isempty(f1)
        shape = variables(1).layout.shape;
        f1 = specopt_linear(specopt_image(variables(1)), sparse(shape(1), shape(2)));
    end

    [request, options] = f1_request(f1, variables, options);
    request.variables = {variables.description};
    request.terms = cellfun(@(term) term_request(term, variables), terms, 'UniformOutput', false);
    [start, options] = take_option(options, 'start', []);
    if numel(variables) > 1 && ~isempty(start) && ~isfield(start, 'bytes')
        error('specopt:invalid', 'there are several variables, so start from an info, or give each its own start');
    end
    request.start = start_request(start, variables(1).layout);
    [request, options] = add_if_given(request, options, 'curvature', 4);
    [request, options] = add_if_on(request, options, 'check');
    [request, options] = add_if_on(request, options, 'dense');

    answer = call_library('solve_general', request, options);
    if is_written_in_variables
        answer = with_variables(answer);
        answer.variable_keys = vertcat(variables.key);
    end
    [U, s, V, info] = split_factors(answer);
end

function [given, options] = take_size_or_list(options)
    given = [];
    if ~isempty(options) && (isnumeric(options{1}) || iscell(options{1}) || isa(options{1}, 'specopt_image'))
        given = options{1};
        options(1) = [];
    end
    if isa(given, 'specopt_image')
        given = {given};
    end
end

function [terms, options] = take_terms(options)
    [terms, options] = take_option(options, 'subject_to', {});
    if ~iscell(terms)
        terms = {terms};
    end
    if ~all(cellfun(@(term) isscalar(term) && all(isfield(term, {'kind', 'on'})), terms))
        error('specopt:invalid', 'subject_to must hold terms, such as specopt_bounds and specopt_l1 give');
    end
end

function variables = written_variables(f1, given, terms)
    % Those that are listed, or else those that f1 and the terms have, in the order that they were made.
    if iscell(given)
        variables = listed_variables(given);
        return
    end
    nodes = cellfun(@(term) term.on, terms(:)', 'UniformOutput', false);
    if isfield(f1, 'on')
        nodes = [nodes, {f1.on}];
    elseif isfield(f1, 'of')
        nodes = [nodes, f1.of(~cellfun(@isempty, f1.of))];
    end
    variables = variables_in(nodes);
    if isempty(variables)
        return
    elseif ~isempty(given) || isa(f1, 'function_handle')
        error('specopt:invalid', 'this problem is written in variables; after f1, list them in place of a size');
    end
    [~, order] = unique(vertcat(variables.key), 'rows');
    variables = variables(order);
end

function variables = variables_in(nodes)
    for k = 1:numel(nodes)
        if ~strcmp(nodes{k}.kind, 'variable')
            nodes{k} = variables_in(nodes{k}.parts);
        end
    end
    variables = [nodes{~cellfun(@isempty, nodes)}];
end

function refuse_own_terms(options)
    own = {'structure', 'penalty', 'weight', 'shape', 'f2', 'h', 'prox', 'ridge', 'ball', 'box', 'semidefinite'};
    for k = 1:2:numel(options)
        if ischar(options{k}) && any(strcmp(options{k}, own))
            error('specopt:invalid', 'this problem is written in variables, so give %s to one of them', options{k});
        end
    end
end

function shape = size_of_x(f1, given)
    is_data = ~(isempty(f1) || isstruct(f1) || isa(f1, 'function_handle'));
    if numel(given) == 2 && all(mod(given, 1) == 0)
        shape = reshape(double(given), 1, 2);
    elseif ~isempty(given) || ~(is_data || isstruct(f1))
        error('specopt:invalid', 'this f1 must be followed by the size of X, [rows, cols], or by a list of variables');
    elseif is_data
        shape = size(as_numbers('A', f1));
    elseif isfield(f1, 'C')
        shape = size(f1.C{1});
    else
        shape = size_fixed_by(f1.on.map, f1.values);
    end
end

function shape = size_fixed_by(map, values)
    shape = 0;
    if any(strcmp(map.kind, {'identity', 'product'}))
        request = map_request(map, [], []);
        request.image_size = int64([size(values, 1), size(values(:, :), 2)]);
        shape = call_library('size_of_x', request, {});
    end
    if any(shape == 0)
        error('specopt:invalid', 'this map does not fix the size of X; give [rows, cols] after f1');
    end
end
