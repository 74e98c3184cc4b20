classdef specopt_image
    % SPECOPT_IMAGE  An affine function of variables. Each SPECOPT_VARIABLE is one, and these give more:
    %   X + Y, X - Y, -X     for images of one size
    %   X + B, B - X         for a number, or a matrix of that size
    %   2 * X, X / 2         for a real number
    %   A * X, X * B         for matrices, which are made full
    %   MAP * X              for any map from SPECOPT_MAP
    %   SPECOPT_MISFIT and every term take an image in place of a map. Sizes are checked when a problem is solved.
    %
    %   See also specopt_variable, specopt_map, specopt_solve.

    properties (SetAccess = private)
        % Its kind is 'variable', 'applied', 'sum' or 'shifted', and its parts are the nodes that it is made from.
        node
    end

    methods

        function image = specopt_image(node)
            image.node = node;
        end

        function image = plus(left, right)
            if ~isa(left, 'specopt_image')
                image = plus(right, left);
            elseif isa(right, 'specopt_image')
                image = summed([as_sum(left.node), as_sum(right.node)], 1);
            else
                constant = full(as_numbers('what is added to an image', right));
                image = specopt_image(struct('kind', 'shifted', 'parts', {{left.node}}, 'constant', constant));
            end
        end

        function image = minus(left, right)
            if ~isa(right, 'specopt_image')
                % An unsigned integer has no negative.
                right = as_numbers('what is taken from an image', right);
            end
            image = plus(left, -right);
        end

        function image = uminus(image)
            image = summed(as_sum(image.node), -1);
        end

        function image = mtimes(left, right)
            if isa(left, 'specopt_image') && isa(right, 'specopt_image')
                error('specopt:invalid', 'a product of two images is not affine');
            elseif isa(right, 'specopt_image')
                image = multiplied(right.node, left, {left});
            elseif isnumeric(right) || islogical(right)
                image = multiplied(left.node, right, {[], right.'});
            else
                error('specopt:invalid', 'a map goes on the left of an image');
            end
        end

        function image = mrdivide(image, divisor)
            if ~isnumeric(divisor) || ~isscalar(divisor)
                error('specopt:invalid', 'an image can only be divided by a number');
            end
            image = mtimes(1 / double(divisor), image);
        end

    end
end

function node = as_sum(node)
    if ~strcmp(node.kind, 'sum')
        node = struct('kind', 'sum', 'parts', {{node}}, 'factors', 1);
    end
end

function image = summed(sums, factor)
    % Sums are kept flat, so that a long one is not deep.
    image = specopt_image(struct('kind', 'sum', 'parts', {[sums.parts]}, 'factors', factor * [sums.factors]));
end

function image = multiplied(node, by, sides)
    % BY is a number, a map, or a matrix that SIDES places in a product.
    is_numbers = isnumeric(by) || islogical(by);
    if is_numbers && isscalar(by)
        image = summed(as_sum(node), full(as_real('the factor of an image', by)));
        return
    elseif is_numbers
        as_numbers('what multiplies an image', by);
        by = specopt_map('product', sides{:});
    end
    image = specopt_image(struct('kind', 'applied', 'parts', {{node}}, 'map', as_map(by)));
end
