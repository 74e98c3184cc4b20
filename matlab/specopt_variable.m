function X = specopt_variable(shape, varargin)
    % SPECOPT_VARIABLE  A matrix or a vector for SPECOPT_SOLVE, with the terms on its own spectrum.
    %   X = SPECOPT_VARIABLE([ROWS, COLS], NAME, VALUE, ...) is a matrix, and SPECOPT_VARIABLE(N, ...) a
    %   column. The names are SPECOPT_SOLVE's 'structure', 'penalty', 'weight', 'shape', 'f2', 'h',
    %   'prox', 'box', 'ridge', 'ball', 'semidefinite' and 'start', and its own 'max_rank'. 'start' may
    %   also be one of an earlier INFO.variables. A vector's default structure is 'general'.
    %
    %   X is a SPECOPT_IMAGE, so it can be added to others, and mapped.
    %
    %   Example: a low-rank matrix, and a mean for each column
    %       X = specopt_variable([30, 4], 'penalty', 'nuclear', 'weight', 5);
    %       c = specopt_variable([1, 4]);
    %       [U, s, V, info] = specopt_solve(specopt_misfit(X + ones(30, 1) * c, 7 + randn(30, 4)));
    %       means = specopt_value(info, c);
    %
    %   See also specopt_image, specopt_value, specopt_factors, specopt_solve.
    if ~isnumeric(shape) || ~isreal(shape) || ~any(numel(shape) == [1, 2]) || any(mod(shape, 1) ~= 0 | shape < 1)
        error('specopt:invalid', 'the size of a variable is [rows, cols], or the length of a column');
    end
    shape = [reshape(double(shape), 1, []), 1];
    [start, options] = take_option(varargin, 'start', []);
    [description, layout] = description_request(shape(1:2), options);
    description.start = start_request(start, layout);
    X = specopt_image(variable_node(description, layout));
end
